#!lua flags=no-writes
-- For each record, the length of its field ARGV[1].
local lengths = {}
for index, key in ipairs(KEYS) do
  lengths[index] = redis.call('HSTRLEN', key, ARGV[1])
end
return lengths
