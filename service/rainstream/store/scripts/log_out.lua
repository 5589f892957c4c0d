#!lua flags=allow-oom
-- Add the login ARGV[1], which would last until the time ARGV[2], to the ended logins KEYS[1].
-- Those that have run out by the time ARGV[3] are forgotten. Returns 0 if ARGV[4] are there already.
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[3])
if redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[4]) then
  return 0
end
redis.call('ZADD', KEYS[1], ARGV[2], ARGV[1])
return 1
