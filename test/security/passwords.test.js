import { Passwords } from 'leaven/security'
import t from 'tap'
import { SECRET, secured } from './secured.js'

async function passwordsWith(t, settings = { 'passwords.cost': 4 }) {
  return (await secured(t, { 'jwt.secret': SECRET, ...settings })).get(Passwords)
}

t.test('a hash records its parameters, and is made off the event loop', async (t) => {
  const passwords = await passwordsWith(t, {})
  let turned = false
  setImmediate(() => (turned = true))
  const hash = await passwords.hash('correct horse')
  t.ok(turned)
  t.match(hash, /^\$scrypt\$ln=15,r=8,p=3\$[\w+/]{22}\$[\w+/]{43}$/)
  t.notOk(passwords.needsRehash(hash))

  const cheaper = await passwordsWith(t)
  t.ok(await cheaper.verify('correct horse', hash))
  t.ok(cheaper.needsRehash(hash))
})

t.test('only the same password fits, in any Unicode form', async (t) => {
  const passwords = await passwordsWith(t)
  const hash = await passwords.hash('caf\u00e9')
  t.not(await passwords.hash('caf\u00e9'), hash)
  t.ok(await passwords.verify('cafe\u0301', hash))
  t.notOk(await passwords.verify('cafe', hash))
  t.notOk(await passwords.verify('', undefined))
  t.notOk(await passwords.verify('', null))
})

t.test("the format can hold RFC 7914's test vector", async (t) => {
  const key = Buffer.from('fdbabe1c9d3472007856e7190d01e9fe7c6ad7cbc8237830e77376634b373162', 'hex')
  const hash = `$scrypt$ln=10,r=8,p=16$TmFDbA$${key.toString('base64').replace('=', '')}`
  t.ok(await (await passwordsWith(t)).verify('password', hash))
})

t.test('a damaged hash is an error, not a wrong password', async (t) => {
  const passwords = await passwordsWith(t)
  const hash = await passwords.hash('secret')
  for (const damaged of ['', 'secret', hash.slice(0, -40), hash.replace('ln=4', 'ln=40')]) {
    await t.rejects(passwords.verify('secret', damaged), { code: 'LEAVEN_PASSWORD_HASH_INVALID' })
  }
})

t.test('the queue is bounded, and empties', async (t) => {
  const passwords = await passwordsWith(t, { 'passwords.cost': 4, 'passwords.max-waiting': 1 })
  for (let round = 0; round < 2; round++) {
    const results = await Promise.allSettled(['a', 'b', 'c', 'd'].map((it) => passwords.hash(it)))
    t.same(
      results.map(({ reason }) => reason?.status),
      [undefined, undefined, undefined, 503],
    )
  }
})
