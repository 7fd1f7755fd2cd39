// Version 1 of a cache on Redis, which docs/cache.md describes. KEYS[1] is the cache's index, and the
// other keys derive from it, so that they share its hash tag and any prefix that the client adds.
//
//   <index>              sorted set: the keys of the entries, by their last use
//   <index>:entry:<key>  string: an entry
//   <index>:claims       sorted set: the keys being loaded. A claim is its score, the time it was made

const PRELUDE = `
local index, claims, entry = KEYS[1], KEYS[1] .. ':claims', KEYS[1] .. ':entry:'
local time = redis.call('TIME')
local now = time[1] .. string.format('%06d', time[2])
`

/** An entry counts only while the index lists it: one that Redis evicted could not be cleared. */
const LOOK_UP = `
local key = ARGV[1]
local text = redis.call('ZSCORE', index, key) and redis.call('GET', entry .. key)
if text then redis.call('ZADD', index, now, key) else redis.call('ZREM', index, key) end
`

const EVICT = `
local function evict(count)
  local oldest = redis.call('ZPOPMIN', index, math.min(count, 1000))
  for i = 1, #oldest, 2 do redis.call('UNLINK', entry .. oldest[i]) end
end
`

/** Key. Returns the text, or null. */
export const READ: string = `${PRELUDE}${LOOK_UP}return text`

/** Key, a claim's lifetime. Returns `['text', text]` or `['claim', claim]`. */
export const READ_OR_CLAIM: string = `${PRELUDE}${LOOK_UP}
if text then return {'text', text} end
redis.call('ZREMRANGEBYSCORE', claims, 0, now - ARGV[2] * 1000)
redis.call('ZADD', claims, 'NX', now, key)
redis.call('PEXPIRE', claims, ARGV[2])
return {'claim', redis.call('ZSCORE', claims, key)}`

/** Key, claim (empty to write regardless), text (empty for none), time to live, most entries. */
export const WRITE: string = `${PRELUDE}${EVICT}
local key, claim, text, ttl, most = unpack(ARGV)
if claim ~= '' and redis.call('ZSCORE', claims, key) ~= claim then return 0 end
redis.call('ZREM', claims, key)
if text == '' then return 0 end
redis.call('SET', entry .. key, text, 'PX', ttl)
redis.call('ZADD', index, now, key)
if redis.call('PTTL', index) < tonumber(ttl) then redis.call('PEXPIRE', index, ttl) end
local excess = redis.call('ZCARD', index) - most
if excess > 0 then evict(excess) end
return 1`

/** Keys. */
export const DELETE: string = `${PRELUDE}
for _, key in ipairs(ARGV) do
  redis.call('ZREM', claims, key)
  redis.call('ZREM', index, key)
  redis.call('UNLINK', entry .. key)
end
return 1`

/** Removes a batch, so that a large cache does not hold up the server. Returns how many are left. */
export const CLEAR: string = `${PRELUDE}${EVICT}
redis.call('UNLINK', claims)
evict(math.huge)
return redis.call('ZCARD', index)`

export const SIZE = `return redis.call('ZCARD', KEYS[1])`
