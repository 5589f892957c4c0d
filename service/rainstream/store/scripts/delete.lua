#!lua flags=allow-oom
-- Delete all keys of the record KEYS[1], if its format is ARGV[1].
local format = redis.call('HGET', KEYS[1], 'format')
if format ~= ARGV[1] then
  return format and 'format' or 'unknown'
end
redis.call('UNLINK', unpack(KEYS))
return 'ok'
