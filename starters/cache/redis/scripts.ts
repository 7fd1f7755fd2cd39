// Version 1 of a cache on Redis, which docs/cache.md describes. KEYS[1] is the cache's index, and the
// other keys derive from it, so that they share its hash tag and any prefix that the client adds.
//
//   <index>               sorted set: the keys of the entries, by their last use
//   <index>:entry:<key>   string: an entry
//   <index>:claims        sorted set: the keys being loaded. A claim is its score, the time it was made
//   <index>:cleared:<id>  sorted set: a former index, while its entries are being freed
//
// A full Redis refuses a command that needs memory only while its script has written nothing, and a
// removal counts as a write. So whatever must stay within the limit comes first, and whatever must
// work on a full server follows a removal.

/** The most entries that one script removes, so that a large cache does not hold up the server. */
const BATCH = 1000

const PRELUDE = `
local index, claims, entry = KEYS[1], KEYS[1] .. ':claims', KEYS[1] .. ':entry:'
local time = redis.call('TIME')
local now = time[1] .. string.format('%06d', time[2])
`

/** An entry counts only while the index lists it, so that it goes when the index does. */
const LOOK_UP = `
local key = ARGV[1]
local text = redis.call('ZSCORE', index, key) and redis.call('GET', entry .. key)
redis.call('ZREM', text and claims or index, key)
if text then redis.call('ZADD', index, now, key) end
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

/**
 * Key, claim (empty to write regardless), text (empty for none), time to live, most entries.
 * Returns null, or why Redis refused the text. The old entry is then gone all the same.
 */
export const WRITE: string = `${PRELUDE}
local key, claim, text, ttl, most = unpack(ARGV)
if claim ~= '' and redis.call('ZSCORE', claims, key) ~= claim then return end
local refusal = text ~= '' and redis.pcall('SET', entry .. key, text, 'PX', ttl).err
redis.call('ZREM', claims, key)
if text == '' then return end
if refusal then
  redis.call('ZREM', index, key)
  redis.call('UNLINK', entry .. key)
  return refusal
end
redis.call('ZADD', index, now, key)
if redis.call('PTTL', index) < tonumber(ttl) then redis.call('PEXPIRE', index, ttl) end
local excess = redis.call('ZCARD', index) - most
if excess > 0 then
  local oldest = redis.call('ZPOPMIN', index, math.min(excess, ${BATCH}))
  for i = 1, #oldest, 2 do redis.call('UNLINK', entry .. oldest[i]) end
end`

/** Keys. */
export const DELETE: string = `${PRELUDE}
for _, key in ipairs(ARGV) do
  redis.call('ZREM', claims, key)
  redis.call('ZREM', index, key)
  redis.call('UNLINK', entry .. key)
end
return 1`

/** Frees a batch of the cleared entries, but for those that were set again. Returns how many are left. */
const SWEEP_BATCH = `
local batch = redis.call('ZPOPMIN', cleared, ${BATCH})
for i = 1, #batch, 2 do
  if not redis.call('ZSCORE', index, batch[i]) then redis.call('UNLINK', entry .. batch[i]) end
end
return redis.call('ZCARD', cleared)`

const CLEARED = `${PRELUDE}local cleared = index .. ':cleared:' .. ARGV[1]`

/** An id. Empties the cache in one step, by setting its index aside, and begins to sweep. */
export const CLEAR: string = `${CLEARED}
redis.call('UNLINK', claims)
if redis.call('EXISTS', index) == 1 then redis.call('RENAME', index, cleared) end${SWEEP_BATCH}`

/** The id that `CLEAR` was given. */
export const SWEEP: string = `${CLEARED}${SWEEP_BATCH}`

export const SIZE = `return redis.call('ZCARD', KEYS[1])`
