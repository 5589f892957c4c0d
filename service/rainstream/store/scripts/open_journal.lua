#!lua
-- Start the journal KEYS[1]. ARGV: the format, the ids of its channels, and the lease in ms.
local time = redis.call('TIME')
local lease = string.format('%d', time[1] * 1000 + math.floor(time[2] / 1000) + ARGV[3])
if redis.call('EXISTS', KEYS[1]) == 0 then
  redis.call('HSET', KEYS[1], 'format', ARGV[1], 'channels', ARGV[2], 'sequence', 0, 'dropped', 0)
end
redis.call('HSET', KEYS[1], 'lease', lease)
return 'ok'
