#!lua
-- Write a whole record, unless KEYS[1] exists. Returns 1 if it was written.
-- ARGV holds triples: the number of a key, a field and a value. An empty field stands for a string key.
if redis.call('EXISTS', KEYS[1]) == 1 then
  return 0
end
for index = 1, #ARGV, 3 do
  local key, field, value = KEYS[tonumber(ARGV[index])], ARGV[index + 1], ARGV[index + 2]
  if field == '' then
    redis.call('SET', key, value)
  else
    redis.call('HSET', key, field, value)
  end
end
return 1
