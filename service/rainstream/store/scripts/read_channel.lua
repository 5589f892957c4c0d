#!lua flags=no-writes
-- The store's time in milliseconds, then a channel's record, runs, parts, positions, cells, streams and feeds.
-- KEYS: those seven. Of the runs and positions it gives only the field ARGV[1], unless ARGV[2] is 'all'.
-- The feeds, which are the combinations that have the channel as an input, come only with ARGV[1].
local time = redis.call('TIME')
local contents = {time[1] * 1000 + math.floor(time[2] / 1000), redis.call('HGETALL', KEYS[1]), {}, {}, {}, {}, {}, {}}
if ARGV[2] == 'all' then
  contents[3], contents[4] = redis.call('HGETALL', KEYS[2]), redis.call('HGETALL', KEYS[3])
end
if ARGV[1] ~= '' then
  contents[8] = redis.call('ZRANGE', KEYS[7], 0, -1, 'WITHSCORES')
  for _, key in ipairs({2, 4}) do
    table.insert(contents[key + 1], ARGV[1])
    table.insert(contents[key + 1], redis.call('HGET', KEYS[key], ARGV[1]) or '')
  end
end
if redis.call('HGET', KEYS[1], 'format') == '1' then
  contents[6], contents[7] = {'', redis.call('GET', KEYS[5]) or ''}, redis.call('HGETALL', KEYS[6])
end
return contents
