#!lua
-- Append blocks to a journal, all of them or none, and renew its writer's lease.
-- KEYS: the journal and its blocks.
-- ARGV: how many blocks it has had so far, how many of those may go, the lease in ms, the rate ('' if no
-- row came), and the new blocks. Returns {'ok', the time in ms}, or {why not}.
local sequence, dropped, closed = unpack(redis.call('HMGET', KEYS[1], 'sequence', 'dropped', 'closed'))
-- A script that fails halfway is not rolled back, so every check comes before the first write.
if closed then
  return {closed}
end
if not sequence or tonumber(sequence) < tonumber(ARGV[1]) then
  return {'lost'}
end

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
-- A repeat appends nothing. It still writes the lease, since WAIT confirms only its own connection's writes.
if sequence == ARGV[1] then
  for index = 5, #ARGV do
    redis.call('RPUSH', KEYS[2], ARGV[index])
  end
  sequence = string.format('%d', sequence + #ARGV - 4)
end
if tonumber(ARGV[2]) > tonumber(dropped) then
  redis.call('LTRIM', KEYS[2], string.format('%d', ARGV[2] - dropped), -1)
  redis.call('HSET', KEYS[1], 'dropped', ARGV[2])
end
local lease = string.format('%d', now + ARGV[3])
if ARGV[4] == '' then
  redis.call('HSET', KEYS[1], 'sequence', sequence, 'lease', lease)
else
  redis.call('HSET', KEYS[1], 'sequence', sequence, 'lease', lease, 'updated', string.format('%d', now),
    'rate', ARGV[4])
end
return {'ok', now}
