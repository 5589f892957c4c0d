#!lua flags=no-writes
-- For each record, its field ARGV[1], or '' if it has none.
local values = {}
for index, key in ipairs(KEYS) do
  values[index] = redis.call('HGET', key, ARGV[1]) or ''
end
return values
