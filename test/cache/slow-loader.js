/** Resolves once a load of `key` is under way. `finish` ends it, and gives what its caller got. */
export function slowLoader(cache, key) {
  return new Promise((begun) => {
    const load = () => new Promise((end) => begun({ finish: (value) => (end(value), result) }))
    const result = cache.getOrLoad(key, load)
  })
}
