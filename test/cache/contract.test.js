// One suite for both stores: an application must not be able to tell them apart.
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { Caches } from 'leaven/cache'
import t from 'tap'
import { appFor } from '../support/app.js'
import { eventually } from '../support/processes.js'
import { needsRedis, redisFor } from '../support/redis.js'
import { slowLoader } from './slow-loader.js'

const limits = {
  'leaven.cache.caches.small.max-size': 3,
  'leaven.cache.caches.brief.time-to-live': '20ms',
}
const stores = [
  { place: 'in memory', options: {}, propertiesFor: () => ({}) },
  { place: 'on Redis', options: needsRedis, propertiesFor: (t) => redisFor(t).properties() },
]

for (const { place, options, propertiesFor } of stores) {
  t.test(`a cache ${place}`, options, async (t) => {
    const properties = { ...propertiesFor(t), ...limits }
    const caches = await (await appFor(t, { properties })).get(Caches)
    const test = (name, body) => t.test(name, (t) => body(t, caches.named(name)))

    await test('gives what was set, until it is deleted', async (t, cache) => {
      t.equal(await cache.get('a'), undefined)
      await cache.set('a', 1)
      await cache.set('a', 2)
      await cache.set(7, 'seven')
      t.strictSame(
        [await cache.get('a'), await cache.get('7'), await cache.get(7n)],
        [2, 'seven', 'seven'],
      )
      await cache.delete('a')
      await cache.set(7, undefined)
      t.strictSame([await cache.get('a'), await cache.get(7)], [undefined, undefined])
      t.equal(caches.named(cache.name), cache)
    })

    await test('clears all of its entries and none of another cache', async (t) => {
      const [cache, other] = [caches.named('a*'), caches.named('a*:entry')]
      const keys = Array.from({ length: 2500 }, (_, index) => index)
      await Promise.all([other.set(1, 'kept'), ...keys.map((key) => cache.set(key, key))])
      await cache.clear()
      t.strictSame(
        new Set(await Promise.all(keys.map((key) => cache.get(key)))),
        new Set([undefined]),
      )
      t.equal(await other.get(1), 'kept')
    })

    await test('keeps what is set during a clear, and not what is only read', async (t, cache) => {
      const keys = Array.from({ length: 2500 }, (_, index) => index)
      await Promise.all(keys.map((key) => cache.set(key, 'old')))
      const during = [cache.clear(), cache.set('k', 1), cache.set(2499, 'new'), cache.get(2498)]
      t.equal((await Promise.all(during)).at(-1), undefined)
      const values = await Promise.all(['k', ...keys].map((key) => cache.get(key)))
      t.strictSame(values.filter(Boolean), [1, 'new'])
    })

    await test('keeps keys apart, however odd', async (t, cache) => {
      const keys = [
        '',
        ' ',
        'a',
        'A',
        '*',
        'a\r\nb',
        '\ud800',
        '\ud801',
        '\\ud800',
        '__proto__',
        '😀',
      ]
      for (const [index, key] of keys.entries()) await cache.set(key, index)
      t.strictSame(await Promise.all(keys.map((key) => cache.get(key))), [...keys.keys()])
    })

    await test('gives back dates, big integers and the rest of plain data', async (t, cache) => {
      const values = [
        [null, false, 0, -0, '', '\ud800', Number.NaN, -Infinity, 2n ** 70n, new Date(86_400_001)],
        [
          Buffer.from([0, 255]),
          new Uint8Array([1]),
          new Set([1n]),
          new Map([[new Date(0), [undefined]]]),
        ],
        { at: '1970-01-01T00:00:00.000Z', gone: undefined, lookalike: { $: 'bigint', v: '1' } },
        JSON.parse('{"__proto__": {"admin": true}, "constructor": 1, "$x": "\\"$\\""}'),
      ].flat()
      for (const [key, value] of values.entries()) {
        await cache.set(key, value)
        t.ok(isDeepStrictEqual(await cache.get(key), value), `value ${key}`)
      }
      await cache.set('invalid', new Date(Number.NaN))
      t.ok(Number.isNaN((await cache.get('invalid')).getTime()))

      const kinds = { withBigInt: true, withMap: true, withSet: true }
      const anything = fc.anything({ ...kinds, key: fc.constantFrom('$', 'v', 'a', '__proto__') })
      const returns = async (value) =>
        isDeepStrictEqual(
          await cache.getOrLoad('any', () => [value]).finally(() => cache.clear()),
          [value],
        )
      await t.resolves(fc.assert(fc.asyncProperty(anything, returns), { seed: 1, numRuns: 200 }))
    })

    await test('refuses a value that would not come back as it was', async (t, cache) => {
      const circle = { name: 'a' }
      circle.self = [circle]
      const faults = [
        [
          { items: [{ link: new URL('http://example.test') }] },
          'value.items.0.link is an instance of URL',
        ],
        [{ total() {} }, 'value.total is a function'],
        [circle, 'value.self.0 is a circular reference'],
      ]
      await cache.set('a', 'old')
      for (const [value, message] of faults) {
        await t.rejects(cache.set('a', value), { code: 'LEAVEN_CACHE_VALUE_INVALID', message })
      }
      t.equal(await cache.get('a'), 'old')
    })

    await test('refuses a bad key, time to live or name', async (t, cache) => {
      const code = 'LEAVEN_CACHE_ARGUMENT_INVALID'
      for (const key of [undefined, null, { id: 1 }]) await t.rejects(cache.get(key), { code })
      for (const ttl of [0, -1, Number.NaN, Infinity, 'soon', null]) {
        await t.rejects(
          cache.getOrLoad('a', () => t.fail('loaded'), { ttl }),
          { code },
        )
      }
      for (const name of ['', '{a}', undefined]) t.throws(() => caches.named(name), { code })
    })

    await test('gives every caller a copy', async (t, cache) => {
      const tags = ['a']
      const [first, second] = await Promise.all([1, 2].map(() => cache.getOrLoad('k', () => tags)))
      for (const list of [tags, first, await cache.get('k')]) list.push('changed')
      t.strictSame([second, await cache.get('k')], [['a'], ['a']])
    })

    await test("forgets an entry after its own time to live, or the cache's", async (t, cache) => {
      const brief = caches.named('brief')
      await brief.set('long', 1, { ttl: '1h' })
      await Promise.all([brief.set('a', 1), cache.set('b', 1, { ttl: 20.5 })])
      await cache.getOrLoad('c', () => 1, { ttl: '20ms' })
      await eventually(
        async () => !((await brief.get('a')) ?? (await cache.get('b')) ?? (await cache.get('c'))),
      )
      t.equal(await brief.get('long'), 1)
    })

    await test('drops the least recently used entry when it is full', async (t) => {
      const cache = caches.named('small')
      for (const key of 'abc') await cache.set(key, key)
      await cache.get('a')
      await cache.getOrLoad('d', () => 'd')
      const values = await Promise.all(['a', 'b', 'c', 'd'].map((key) => cache.get(key)))
      t.strictSame(values, ['a', undefined, 'c', 'd'])
    })

    await test('loads once for concurrent callers', async (t, cache) => {
      let loads = 0
      const callers = Array.from({ length: 200 }, () => cache.getOrLoad('k', () => ++loads))
      t.strictSame(new Set(await Promise.all(callers)), new Set([1]))
      t.equal(await cache.getOrLoad('k', () => ++loads), 1)
    })

    await test('gives a failure to all who waited, and does not keep it', async (t, cache) => {
      let loads = 0
      const fail = () => {
        throw new Error(`failure ${++loads}`)
      }
      const results = await Promise.allSettled([1, 2, 3].map(() => cache.getOrLoad('k', fail)))
      t.strictSame(
        results.map(({ reason }) => reason.message),
        Array(3).fill('failure 1'),
      )
      t.equal(await cache.getOrLoad('k', () => 'fine'), 'fine')
    })

    await test('keeps a loaded null, but not undefined', async (t, cache) => {
      t.equal(await cache.getOrLoad('k', () => undefined), undefined)
      t.equal(await cache.getOrLoad('k', () => null), null)
      t.equal(await cache.getOrLoad('k', () => 'again'), null)
    })

    const changes = [
      { name: 'a delete', change: (cache) => cache.delete('k'), expected: undefined },
      { name: 'a clear', change: (cache) => cache.clear(), expected: undefined },
      { name: 'a set', change: (cache) => cache.set('k', 'new'), expected: 'new' },
    ]
    for (const { name, change, expected } of changes) {
      await test(`does not let a load undo ${name}`, async (t, cache) => {
        const load = await slowLoader(cache, 'k')
        await change(cache)
        t.equal(await load.finish('old'), 'old')
        t.equal(await cache.get('k'), expected)
      })
    }

    await test('starts a new load after a delete, and keeps that one', async (t, cache) => {
      const before = await slowLoader(cache, 'k')
      await cache.delete('k')
      const after = await slowLoader(cache, 'k')
      await before.finish('old')
      t.equal(await after.finish('new'), 'new')
      t.equal(await cache.get('k'), 'new')
    })

    await test('gives up on a loader that hangs, and loads again', async (t) => {
      const app = await appFor(t, {
        properties: { ...properties, 'leaven.cache.load-timeout': 20 },
      })
      const cache = (await app.get(Caches)).named('hanging')
      await t.rejects(
        cache.getOrLoad('k', () => new Promise(() => {})),
        { code: 'LEAVEN_CACHE_LOAD_TIMEOUT' },
      )
      t.equal(await cache.getOrLoad('k', () => 1), 1)
    })
  })
}
