#!lua
-- Keep a generator's state ARGV[3], at the offset ARGV[2], under the name ARGV[1], if the drive still exists.
-- KEYS: the drive's record, checkpoints and their offsets.
if redis.call('EXISTS', KEYS[1]) == 1 then
  redis.call('HSET', KEYS[2], ARGV[1], ARGV[3])
  redis.call('HSET', KEYS[3], ARGV[1], ARGV[2])
end
return 'ok'
