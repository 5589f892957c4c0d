#!lua flags=allow-oom
-- Record how far the holder ARGV[1] has played the drive KEYS[1], and tell it what to do.
-- ARGV: the holder, the lease in ms, the acknowledged offset, the share played, and 1 if that is the end.
-- Returns 'ok' and the command, or a reason, the present controller and the epoch.
local holder, command, controller, epoch, lease, acknowledged, finished = unpack(
  redis.call('HMGET', KEYS[1], 'holder', 'command', 'controller', 'epoch', 'lease', 'acknowledged', 'finished'))
if holder ~= ARGV[1] then
  return {holder and 'fenced' or 'unknown', controller or '', epoch or 0}
end
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local moved = tonumber(ARGV[3]) > tonumber(acknowledged) or ARGV[5] > finished
if moved then
  redis.call('HSET', KEYS[1], 'acknowledged', ARGV[3], 'played', ARGV[4], 'finished', ARGV[5])
end
if moved or lease - now < ARGV[2] / 2 then
  redis.call('HSET', KEYS[1], 'lease', string.format('%d', now + ARGV[2]))
end
return {'ok', command}
