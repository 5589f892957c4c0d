#!lua flags=allow-oom
-- End the lease of the writer or controller ARGV[1] on each record that it still holds.
for _, key in ipairs(KEYS) do
  if redis.call('HGET', key, 'holder') == ARGV[1] then
    redis.call('HSET', key, 'lease', 0)
  end
end
return 'ok'
