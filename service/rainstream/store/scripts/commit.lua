#!lua
-- Store the next state of some channels: all of them, or none.
-- KEYS: each channel's record and cells.
-- ARGV: the writer, the commit's number, the lease in ms, the rate ('' if no row came), and the changes.
-- Each channel's change is its offset, whether its cell records replace the stored ones or are appended,
-- the lengths of its head and of those records, and then both.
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
local changes, at = ARGV[5], 1
for channel = 1, #KEYS / 2 do
  local record, cells = KEYS[2 * channel - 1], KEYS[2 * channel]
  local offset, replace, head_bytes, cell_bytes, head_at
  if changes ~= '' then
    offset, replace, head_bytes, cell_bytes, head_at = struct.unpack('<dBI4I4', changes, at)
    at = head_at + head_bytes + cell_bytes
  end
  if stored[channel] >= sequence then
    -- A repeat. It still writes, since WAIT confirms only the writes of its own connection.
    redis.call('HSET', record, 'sequence', stored[channel])
  elseif changes == '' then
    redis.call('HSET', record, 'sequence', ARGV[2], 'lease', lease)
  else
    redis.call('HSET', record, 'sequence', ARGV[2], 'lease', lease, 'updated', updated, 'rate', ARGV[4],
      'offset', string.format('%d', offset), 'head', string.sub(changes, head_at, head_at + head_bytes - 1))
    if cell_bytes > 0 then
      redis.call(replace == 1 and 'SET' or 'APPEND', cells, string.sub(changes, at - cell_bytes, at - 1))
    end
  end
end
return {'ok'}
