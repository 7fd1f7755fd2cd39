import { cpSync, existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Job } from 'leaven/scheduling'
import t from 'tap'
import { databaseFor, needs, onEachDatabase } from '../../support/databases.js'
import { checkout, project } from '../../support/folders.js'
import { spawnNode } from '../../support/processes.js'
import { needsRedis, redisFor } from '../../support/redis.js'
import { conduit, MAIN, PASSWORD, together } from './client.js'

onEachDatabase(t, 'a list takes as many queries when it is long', async (t, database) => {
  const properties = { 'leaven.orm.show-sql': true }
  const { app, guest, signUp } = await conduit(t, database, { properties })
  async function queriesOf(caller, path) {
    const before = app.logs.length
    await caller.get(path)
    return app.logs.slice(before).filter(({ sql }) => sql).length
  }

  const reader = await signUp('reader')
  const comments = `/articles/${(await reader.publish()).slug}/comments`
  for (const size of [1, 8]) {
    await together(size, async (index) => {
      const name = `author-${size}-${index}`
      const author = await signUp(name)
      const { slug } = await author.publish({ tagList: [name, 'shared'] })
      await author.post(comments, { comment: { body: 'Hello' } })
      await reader.post(`/articles/${slug}/favorite`)
      await reader.post(`/profiles/${name}/follow`)
    })
    t.equal(await queriesOf(guest, '/articles'), 3)
    t.equal(await queriesOf(guest, comments), 2)
    // One more looks the token's user up.
    t.equal(await queriesOf(reader, '/articles?tag=shared&favorited=reader'), 4)
    t.equal(await queriesOf(reader, '/articles/feed'), 4)
    t.equal(await queriesOf(guest, '/tags'), 1)
    t.equal(await queriesOf(guest, '/tags'), 0, 'the tag list is cached')
  }
})

t.test('a page has at most a hundred articles', async (t) => {
  const { guest, signUp } = await conduit(t, await databaseFor(t, 'sqlite'))
  const ada = await signUp('ada')
  await together(101, () => ada.publish())
  const { articles, articlesCount } = await guest.get('/articles?limit=1000')
  t.same([articles.length, articlesCount], [100, 101])
})

t.test('a front end on another origin may call it, and read its document', async (t) => {
  const { app } = await conduit(t, await databaseFor(t, 'sqlite'))
  const headers = { origin: 'https://app.example.test', 'access-control-request-method': 'PUT' }
  t.match(await app.inject({ method: 'OPTIONS', url: '/api/user', headers }), {
    statusCode: 204,
    headers: { 'access-control-allow-origin': '*' },
  })
  const { paths } = (await app.inject('/v3/api-docs')).json()
  t.equal(Object.values(paths).flatMap(Object.keys).length, 19)
  t.same(paths['/api/user'].get.security, [{ token: [] }])
  const operations = Object.values(paths).flatMap(Object.values)
  t.same(
    operations.filter(({ responses }) => responses[400]),
    [],
  )
  t.ok(operations.every((it) => !(it.parameters ?? it.requestBody) || it.responses[422]))
})

onEachDatabase(t, 'the census logs what there is', async (t, database) => {
  const { app, signUp } = await conduit(t, database)
  await (await signUp('ada')).publish()
  await signUp('bob')
  await (await app.get(Job)).run()
  t.hasStrict(app.logs.at(-1), { users: 2, articles: 1, comments: 0 })
})

const needsBoth = { skip: needs.mysql.skip || needsRedis.skip }

t.test('two instances share their tokens and their tag list', needsBoth, async (t) => {
  const database = await databaseFor(t, 'mysql')
  const properties = {
    ...redisFor(t).properties(),
    'leaven.security.jwt.secret': 'a secret that has more than thirty-two bytes',
  }
  const [one, other] = await together(2, () => conduit(t, database, { properties }))
  t.same((await other.guest.get('/tags')).tags, [])
  const ada = await one.signUp('ada')
  await ada.publish({ tagList: ['news'] })
  t.same((await other.guest.get('/tags')).tags, ['news'])
  const { token } = (await ada.get('/user')).user
  t.equal((await other.callerWith(token).get('/user')).user.username, 'ada')
})

async function send(url, user) {
  const headers = { 'content-type': 'application/json' }
  return (await fetch(url, { method: 'POST', headers, body: JSON.stringify({ user }) })).status
}

const ADA = { username: 'ada', email: 'ada@example.test', password: PASSWORD }

t.test('it starts with no set-up, and keeps its users over a restart', async (t) => {
  // A copy, so that its database is not the checkout's.
  const sample = join(checkout, 'sample/conduit')
  const { dependencies } = JSON.parse(readFileSync(join(sample, 'package.json'), 'utf8'))
  const root = project(
    t,
    {},
    Object.keys(dependencies).filter((name) => name !== 'leaven'),
  )
  for (const name of ['dist', 'application.yml']) {
    cpSync(join(sample, name), join(root, name), { recursive: true })
  }
  const start = () =>
    spawnNode(t, join(root, 'dist/main.js'), { env: { SERVER_ADDRESS: undefined } })

  const first = start()
  t.match(await first.url(), /^http:\/\/127\.0\.0\.1:/)
  t.match(first.output.stdout, /signed with a random key/)
  t.equal(await send(`${await first.url()}/api/users`, ADA), 201)
  t.ok(existsSync(join(root, 'data')))
  first.child.kill('SIGTERM')
  t.equal((await first.exited).code, 0)
  t.equal(await send(`${await start().url()}/api/users/login`, ADA), 200)
})

onEachDatabase(t, 'a URL among its arguments is all that it needs', async (t, database) => {
  const server = spawnNode(t, MAIN, { args: [`--leaven.datasource.url=${database.url}`] })
  t.equal(await send(`${await server.url()}/api/users`, ADA), 201)
  t.match(await database.query('select * from users'), [
    { username: 'ada', password_hash: /^\$scrypt\$/ },
  ])
})
