import { Tokens } from 'leaven/security'
import t from 'tap'
import { onEachConduit, PASSWORD, profileOf, refusal, statusesOf, together } from './client.js'

const ADA = { username: 'ada', email: 'Ada@example.test', password: PASSWORD }

onEachConduit(
  t,
  'a user registers, logs in and changes things',
  async (t, { guest, callerWith }) => {
    const registered = await guest.post('/users', { user: ADA })
    const { token } = registered.user
    const user = { username: 'ada', email: ADA.email, bio: '', image: '', token }
    t.strictSame(registered, { status: 201, user })

    const login = (email, password) => guest.post('/users/login', { user: { email, password } })
    const ada = callerWith((await login('ada@EXAMPLE.test', PASSWORD)).user.token)
    t.hasStrict(await ada.get('/user'), { status: 200, user: { email: ADA.email } })
    const wrong = refusal(401, 'Wrong email or password')
    t.strictSame(await login(ADA.email, 'another one'), wrong)
    t.strictSame(await login('nobody@example.test', PASSWORD), wrong)

    const changes = {
      username: 'lovelace',
      email: 'new@example.test',
      bio: 'Poet 🧮',
      image: 'a.png',
    }
    const changed = await ada.put('/user', { user: { ...changes, password: 'battery staple' } })
    t.hasStrict(changed, { status: 200, user: changes })
    t.strictSame(await login(changes.email, PASSWORD), wrong)
    t.hasStrict(await login(changes.email, 'battery staple'), { user: changes })
    t.hasStrict(await ada.put('/user', { user: { email: changes.email, image: null } }), {
      user: { ...changes, image: '' },
    })
  },
)

onEachConduit(t, 'a name or an address belongs to one user', async (t, { guest, signUp }) => {
  const register = (fields) => guest.post('/users', { user: { ...ADA, ...fields } })
  t.same(statusesOf(await together(5, () => register())), [201, 422, 422, 422, 422])

  const taken = (field) => refusal(422, `user.${field} has already been taken`)
  t.strictSame(await register({ username: 'other', email: 'ADA@example.test' }), taken('email'))
  t.strictSame(await register({ username: ' ada ', email: 'b@example.test' }), taken('username'))
  const bob = await signUp('email')
  t.strictSame(await register({ username: 'email', email: 'b@example.test' }), taken('username'))
  t.strictSame(await bob.put('/user', { user: { username: 'ada' } }), taken('username'))
  t.strictSame(await bob.put('/user', { user: { email: ADA.email } }), taken('email'))

  for (const [index, name] of ['Ada', 'adà', '🦊', '🐺', 'a/b?', '🦊'.repeat(64)].entries()) {
    await signUp(name, `user${index}@example.test`)
    const { profile } = await guest.get(`/profiles/${encodeURIComponent(name)}`)
    t.strictSame(profile, profileOf(name))
  }
})

onEachConduit(t, "bad input gives 422 in the API's format", async (t, { guest, signUp }) => {
  const { status, errors } = await guest.post('/users', {
    user: { username: ' ', email: 'nonsense', password: 12_345_678 },
  })
  t.equal(status, 422)
  t.same(errors.body.map((text) => text.split(' ')[0]).sort(), [
    'user.email',
    'user.password',
    'user.username',
  ])
  t.ok(errors.body.includes('user.username must not be blank'))
  t.strictSame(await guest.post('/users', {}), refusal(422, 'user is required'))

  const ada = await signUp('ada')
  const responses = [
    await guest.post('/users', '{"user":'),
    await guest.post('/users'),
    await guest.post('/users/login', { user: { email: [0], password: 0 } }),
    await guest.get('/articles?limit=0'),
    await guest.get('/articles?offset=-1'),
    await ada.put('/user', { user: { id: 'another' } }),
    await ada.put('/user', { user: { password: '' } }),
    await ada.put('/user', { user: { username: 'x'.repeat(65) } }),
    await ada.put('/user', { user: { bio: 'half a pair: \ud83e' } }),
    await ada.post('/articles', { article: { title: '', description: 'a', body: 'b' } }),
    await ada.delete('/articles/any/comments/first'),
  ]
  for (const response of responses) t.match(response, refusal(422, String))
  t.match(await guest.get('/nowhere'), refusal(404, String))
})

onEachConduit(t, 'only a token of a known user counts', async (t, { app, guest, callerWith }) => {
  const stranger = await (await app.get(Tokens)).issue({ subject: 'nobody' })
  const closed = {
    get: ['/user', '/articles/feed'],
    put: ['/user', '/articles/a'],
    post: ['/profiles/a/follow', '/articles', '/articles/a/comments', '/articles/a/favorite'],
    delete: ['/profiles/a/follow', '/articles/a', '/articles/a/comments/1', '/articles/a/favorite'],
  }
  for (const caller of [guest, callerWith('nonsense'), callerWith(stranger)]) {
    for (const [method, paths] of Object.entries(closed)) {
      for (const path of paths) t.match(await caller[method](path), refusal(401, String), path)
    }
  }
  t.equal((await app.inject('/api/user')).headers['www-authenticate'], 'Token')
})

onEachConduit(t, 'following is seen by the follower alone', async (t, { guest, signUp }) => {
  const [ada, bob, eve] = [await signUp('ada'), await signUp('bob'), await signUp('eve')]
  const seen = (following) => ({ status: 200, profile: profileOf('bob', following) })
  for (const response of await together(5, () => ada.post('/profiles/bob/follow'))) {
    t.strictSame(response, seen(true))
  }
  t.strictSame(await ada.get('/profiles/bob'), seen(true))
  for (const other of [guest, bob, eve]) t.strictSame(await other.get('/profiles/bob'), seen(false))

  await eve.post('/profiles/bob/follow')
  t.strictSame(await ada.delete('/profiles/bob/follow'), seen(false))
  t.strictSame(await ada.get('/profiles/bob'), seen(false))
  t.strictSame(await eve.get('/profiles/bob'), seen(true))
  t.strictSame(await ada.post('/profiles/nobody/follow'), refusal(404, 'No such profile'))
})
