#!lua flags=no-writes
-- The journal KEYS[1], and its blocks KEYS[2] after the first ARGV[1], cut down to the channels ARGV[2] to
-- ARGV[3]. ledger/blocks.py describes a block. Returns {} if there is no such journal.
local head = redis.call('HMGET', KEYS[1], 'sequence', 'dropped', 'closed', 'lease', 'updated', 'rate')
if not head[1] then
  return {}
end
local first, last = tonumber(ARGV[2]), tonumber(ARGV[3])
local blocks = redis.call('LRANGE', KEYS[2], string.format('%d', math.max(ARGV[1] - head[2], 0)), -1)
for index, block in ipairs(blocks) do
  local channels, cursor_bytes = struct.unpack('<HH', block, 17)
  if last - first + 1 < channels then
    local bounds = 21 + cursor_bytes
    local base = bounds + 4 * channels + 4 - struct.unpack('<I4', block, bounds)
    local from, to = bounds + 4 * first, bounds + 4 * last + 4
    blocks[index] = string.sub(block, 1, 16) .. struct.pack('<H', last - first + 1)
      .. string.sub(block, 19, bounds - 1) .. string.sub(block, from, to + 3)
      .. string.sub(block, base + struct.unpack('<I4', block, from), base + struct.unpack('<I4', block, to) - 1)
  end
end
return {head, blocks}
