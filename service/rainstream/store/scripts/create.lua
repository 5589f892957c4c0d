#!lua
-- Write a whole record, unless KEYS[1] exists. Returns 1 if it was written.
-- ARGV holds triples: the number of a key, a field and a value. An empty field stands for a string key.
if redis.call('EXISTS', KEYS[1]) == 1 then
  -- This may be a repeat, and WAIT confirms only the writes of its own connection. So write what is there.
  local format = redis.call('HGET', KEYS[1], 'format')
  if format then
    redis.call('HSET', KEYS[1], 'format', format)
  end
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
