#!lua flags=allow-oom
-- Set the field ARGV[2] of the record KEYS[1] to ARGV[3], if its format is ARGV[1] and it is not stopped.
local format, command = unpack(redis.call('HMGET', KEYS[1], 'format', 'command'))
if format ~= ARGV[1] then
  return format and 'format' or 'unknown'
end
if command == 'stop' and ARGV[3] ~= 'stop' then
  return 'stopped'
end
redis.call('HSET', KEYS[1], ARGV[2], ARGV[3])
return 'ok'
