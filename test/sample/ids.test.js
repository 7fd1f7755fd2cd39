import id, { IdGenerator } from 'id-leaven-autoconfigure'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'

t.test('ids rise strictly, when the clock stands still and when it steps back', async (t) => {
  const noon = Date.UTC(2026, 0, 1, 12)
  const times = [
    ...Array(10_000).fill(noon),
    ...Array(10_000).fill(noon - 60_000),
    noon + 1,
    noon + 1000,
  ]
  const ids = new IdGenerator(1023, () => times.shift())
  const made = times.slice().map(() => BigInt(ids.next()))
  t.ok(made.every((value, index) => index === 0 || value > made[index - 1]))
  t.ok(made.every((value) => value < 2n ** 63n && ((value >> 12n) & 1023n) === 1023n))
})

t.test('id.worker-id is in every id, and one that does not fit is refused', async (t) => {
  const app = await appFor(t, { starters: [id], env: { ID_WORKER_ID: '7' } })
  t.equal((BigInt((await app.get(IdGenerator)).next()) >> 12n) & 1023n, 7n)
  t.match(await failureOf(t, { starters: [id], env: { ID_WORKER_ID: '1024' } }), {
    message: 'must be <= 1023',
  })
})
