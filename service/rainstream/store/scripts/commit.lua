#!lua
-- Store the next state of some channels: all of them, or none.
-- KEYS: each channel's record and cells.
-- ARGV: the writer, the commit's number, the lease in ms, the rate ('' if no row came), then for each channel
-- its offset, its head, and its cell records behind 'A' to append them or 'S' to replace the stored ones.
-- Returns {'ok'}, or a reason, the channel's number and its epoch.
local writer, sequence = ARGV[1], tonumber(ARGV[2])
local stored = {}
-- A script that fails halfway is not rolled back, so every check comes before the first write.
for channel = 1, #KEYS / 2 do
  local fields = redis.call('HMGET', KEYS[2 * channel - 1], 'holder', 'sequence', 'epoch')
  if fields[1] ~= writer then
    return {fields[1] and 'fenced' or 'unknown', channel, fields[3] or 0}
  end
  stored[channel] = tonumber(fields[2])
  if stored[channel] < sequence - 1 then
    return {'behind', channel, fields[3]}
  end
end

local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local updated, lease = string.format('%d', now), string.format('%d', now + ARGV[3])
for channel = 1, #KEYS / 2 do
  local record, cells, at = KEYS[2 * channel - 1], KEYS[2 * channel], 3 * channel + 2
  if stored[channel] >= sequence then
    -- A repeat. It still writes, since WAIT confirms only the writes of its own connection.
    redis.call('HSET', record, 'sequence', stored[channel])
  elseif ARGV[4] == '' then
    redis.call('HSET', record, 'sequence', ARGV[2], 'lease', lease)
  else
    redis.call('HSET', record, 'sequence', ARGV[2], 'lease', lease, 'updated', updated, 'rate', ARGV[4],
      'offset', ARGV[at], 'head', ARGV[at + 1])
    if #ARGV[at + 2] > 1 then
      redis.call(string.byte(ARGV[at + 2]) == 65 and 'APPEND' or 'SET', cells, string.sub(ARGV[at + 2], 2))
    end
  end
end
return {'ok'}
