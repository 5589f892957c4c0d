#!lua flags=allow-oom
-- Delete all keys of the record KEYS[1], if its format is one of ARGV. Returns 'ok' and its journal, or why not.
local format, journal = unpack(redis.call('HMGET', KEYS[1], 'format', 'journal'))
for _, known in ipairs(ARGV) do
  if format == known then
    redis.call('UNLINK', unpack(KEYS))
    return {'ok', journal or ''}
  end
end
return {format and 'format' or 'unknown', ''}
