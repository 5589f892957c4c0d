#!lua
-- Change some channels, all of them or none, unless one has changed since it was read. Returns 1 if it did.
-- ARGV: a random mark of this change, and then for each channel the number of its record's key, the version
-- that was read, and how many triples follow. A triple is the number of a key, a field and a value.
-- An empty value deletes the field, and an empty field the key.
-- A version is the marks of the last four changes, so that a repeat is told from a conflict.
local mark, at = ARGV[1], 2
while at <= #ARGV do
  local record = KEYS[tonumber(ARGV[at])]
  local format, version, holder, sequence =
    unpack(redis.call('HMGET', record, 'format', 'version', 'holder', 'sequence'))
  version = format == '1' and holder .. sequence or version
  if version ~= ARGV[at + 1] then
    if not version or not string.find(version, mark, 1, true) then
      return 0
    end
    -- It still writes, since WAIT confirms only the writes of its own connection.
    redis.call('HSET', record, 'version', version)
    return 1
  end
  at = at + 3 + 3 * ARGV[at + 2]
end

at = 2
while at <= #ARGV do
  local last = at + 3 * ARGV[at + 2]
  for index = at + 3, last, 3 do
    local key, field, value = KEYS[tonumber(ARGV[index])], ARGV[index + 1], ARGV[index + 2]
    if field == '' then
      redis.call('UNLINK', key)
    elseif value == '' then
      redis.call('HDEL', key, field)
    else
      redis.call('HSET', key, field, value)
    end
  end
  redis.call('HSET', KEYS[tonumber(ARGV[at])], 'version', string.sub(mark .. ARGV[at + 1], 1, 4 * #mark))
  at = last + 3
end
return 1
