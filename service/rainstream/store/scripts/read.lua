#!lua flags=no-writes
-- The store's time in milliseconds, then the contents of each key at that one moment.
local time = redis.call('TIME')
local contents = {time[1] * 1000 + math.floor(time[2] / 1000)}
for index, key in ipairs(KEYS) do
  if redis.call('TYPE', key).ok == 'string' then
    contents[index + 1] = redis.call('GET', key)
  else
    contents[index + 1] = redis.call('HGETALL', key)
  end
end
return contents
