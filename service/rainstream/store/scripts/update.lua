#!lua flags=allow-oom
-- Set the field ARGV[1] of the record KEYS[1] to ARGV[2], unless it is stopped. The other ARGV are the
-- formats that it may have.
local format, command = unpack(redis.call('HMGET', KEYS[1], 'format', 'command'))
local known = false
for index = 3, #ARGV do
  known = known or format == ARGV[index]
end
if not known then
  return format and 'format' or 'unknown'
end
if command == 'stop' and ARGV[2] ~= 'stop' then
  return 'stopped'
end
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
return 'ok'
