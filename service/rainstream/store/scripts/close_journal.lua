#!lua flags=allow-oom
-- Fence the journal KEYS[1]: nothing is appended from now on. Its writer is told the reason ARGV[1].
-- With the reason 'lost' it is closed only if its lease has run out.
-- Returns the ids of its channels, '' if there is no such journal, or 0 if it was left open.
local channels, lease, closed = unpack(redis.call('HMGET', KEYS[1], 'channels', 'lease', 'closed'))
if not channels then
  return ''
end
local time = redis.call('TIME')
if ARGV[1] == 'lost' and tonumber(lease) > time[1] * 1000 + time[2] / 1000 then
  return 0
end
-- A repeat writes too, since WAIT confirms only the writes of its own connection.
redis.call('HSET', KEYS[1], 'closed', closed or ARGV[1])
return channels
