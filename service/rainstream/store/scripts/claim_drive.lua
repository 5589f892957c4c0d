#!lua flags=allow-oom
-- Make a controller the only one of the drive KEYS[1], standing at an offset. Returns the epoch, or 0.
-- ARGV: the holder, the controller's name, the lease in ms, the offset, the share played, and the last
-- holder and acknowledged offset that it saw ('' if that does not matter). It fails if either has changed.
local holder, acknowledged = unpack(redis.call('HMGET', KEYS[1], 'holder', 'acknowledged'))
if holder ~= ARGV[1] and (holder ~= ARGV[6] or (ARGV[7] ~= '' and acknowledged ~= ARGV[7])) then
  return 0
end
local time = redis.call('TIME')
local lease = string.format('%d', time[1] * 1000 + math.floor(time[2] / 1000) + ARGV[3])
redis.call('HSET', KEYS[1], 'holder', ARGV[1], 'controller', ARGV[2], 'lease', lease,
  'acknowledged', ARGV[4], 'played', ARGV[5], 'finished', 0)
return redis.call('HINCRBY', KEYS[1], 'epoch', 1)
