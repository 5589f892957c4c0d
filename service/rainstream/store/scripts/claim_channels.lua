#!lua
-- Make a writer the only one of some channels, and return for each its epoch, offset, head and cells.
-- KEYS: each channel's record, cells and streams.
-- ARGV: the writer, its stream, the lease in ms, how many streams to remember, then each channel's last holder.
-- The claim fails if a holder has changed since the writer looked, so one that arrives late fences nobody.
local writer, stream = ARGV[1], ARGV[2]
for channel = 1, #KEYS / 3 do
  local holder = redis.call('HGET', KEYS[3 * channel - 2], 'holder')
  if holder ~= ARGV[4 + channel] and holder ~= writer then
    return {}
  end
end

local function forget_oldest(streams)
  local entries, oldest, name = redis.call('HGETALL', streams), math.huge, nil
  for index = 1, #entries, 2 do
    local epoch = tonumber(string.match(entries[index + 1], '%d+$'))
    if epoch < oldest then
      oldest, name = epoch, entries[index]
    end
  end
  redis.call('HDEL', streams, name)
end

local time = redis.call('TIME')
local lease = string.format('%d', time[1] * 1000 + math.floor(time[2] / 1000) + ARGV[3])
local claimed = {}
for channel = 1, #KEYS / 3 do
  local record, cells, streams = KEYS[3 * channel - 2], KEYS[3 * channel - 1], KEYS[3 * channel]
  local previous, offset, head = unpack(redis.call('HMGET', record, 'stream', 'offset', 'head'))
  local epoch = redis.call('HINCRBY', record, 'epoch', 1)
  -- The stream '' has no name, so it always starts at 0 and is not remembered. Offsets stay strings,
  -- because Lua would print them with 14 digits.
  if previous ~= stream or stream == '' then
    local left = offset .. ' ' .. string.format('%d', epoch)
    offset = string.match(redis.call('HGET', streams, stream) or '0', '^%d+')
    redis.call('HDEL', streams, stream)
    if previous ~= '' then
      redis.call('HSET', streams, previous, left)
    end
    if redis.call('HLEN', streams) > tonumber(ARGV[4]) then
      forget_oldest(streams)
    end
  end
  redis.call('HSET', record, 'holder', writer, 'sequence', 0, 'stream', stream, 'offset', offset, 'lease', lease)
  claimed[channel] = {epoch, offset, head, redis.call('GET', cells) or ''}
end
return claimed
