#!lua
-- Add the id ARGV[1] to the index KEYS[1], unless that would make more than ARGV[2]. Returns 1 if it is there.
if not redis.call('ZSCORE', KEYS[1], ARGV[1]) then
  if redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[2]) then
    return 0
  end
  redis.call('ZADD', KEYS[1], 0, ARGV[1])
end
return 1
