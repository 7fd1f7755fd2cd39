// MySQL and MariaDB check passwords differently, so CI runs this on both.
import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { inspect } from 'node:util'
import { openDataSource } from 'leaven/datasource'
import t from 'tap'
import { databaseFor, needs } from '../support/databases.js'

const PASSWORD = 'hunter2'

/** Each call has a new user: once a password has been checked, MySQL takes a short cut. */
async function signIn({ url, name, query }, parameters, password = PASSWORD) {
  const username = `leaven_${randomBytes(8).toString('hex')}`
  await query(`create user ${username} identified by '${PASSWORD}'`)
  try {
    await query(`grant all on ${name}.* to ${username}`)
    await (await openDataSource({ url: `${url}?${parameters}`, username, password })).close()
    return 'signed in'
  } catch (error) {
    return error
  } finally {
    await query(`drop user ${username}`)
  }
}

t.test('a user with a password signs in to a server as it comes', needs.mysql, async (t) => {
  const database = await databaseFor(t, 'mysql')
  t.equal(await signIn(database, ''), 'signed in')
  t.equal(await signIn(database, 'useSSL=false&allowPublicKeyRetrieval=true'), 'signed in')
  t.match(await signIn(database, '', 'wrong'), { code: 'LEAVEN_DATASOURCE_ACCESS_DENIED' })

  const [{ socket }] = await database.query('select @@socket as socket')
  const skip = !existsSync(socket) && "the server's socket is in a container"
  await t.test('through its socket', { skip }, async (t) => {
    t.equal(await signIn(database, `socket=${socket}`), 'signed in')
  })
})

t.test('an unknown user is denied, whatever account MySQL makes up', needs.mysql, async (t) => {
  const { url } = await databaseFor(t, 'mysql')
  const codes = new Set()
  // For each unknown name, it picks one of three ways to sign in at random.
  for (let index = 0; index < 20; index++) {
    const options = { url, username: `stranger${index}`, password: PASSWORD }
    codes.add(await openDataSource(options).catch(({ code }) => code))
  }
  t.same([...codes], ['LEAVEN_DATASOURCE_ACCESS_DENIED'])
})

t.test("without TLS, MySQL's key is fetched only on request", needs.mysql, async (t) => {
  const database = await databaseFor(t, 'mysql')
  const [{ version }] = await database.query('select version() as version')
  for (const parameters of ['useSSL=false', 'useSSL=false&allowPublicKeyRetrieval=false']) {
    const outcome = await signIn(database, parameters)
    if (version.includes('MariaDB')) {
      t.equal(outcome, 'signed in', 'MariaDB needs no key')
    } else {
      t.match(outcome, {
        code: 'LEAVEN_DATASOURCE_TLS_REQUIRED',
        action: /sslmode=require.*allowPublicKeyRetrieval=true/,
      })
      t.notMatch(inspect(outcome, { depth: 9 }), PASSWORD)
    }
  }
})
