import { Type } from 'leaven'
import { Upload } from 'leaven/web'
import t from 'tap'
import { faults, post, serve } from './serve.js'
import { FORM_TYPE, multipart } from './wire.js'

const Meta = Type.Partial(Type.Object({ title: Type.String(), year: Type.Integer() }))
const body = Type.Partial(
  Type.Object({
    meta: Meta,
    list: Type.Array(Meta),
    tags: Type.Array(Type.String()),
    count: Type.Integer(),
    either: Type.Union([Type.String(), Meta]),
    file: Upload(),
    small: Type.Refine(
      Upload(),
      (file) => file.size < 3,
      () => 'is too large',
    ),
    files: Type.Array(Upload(), { uniqueItems: true }),
    pages: Type.Array(Type.Object({ scan: Upload(), number: Type.Integer() })),
  }),
)
const json = (text, type = 'application/json') => new Blob([text], { type })
const shown = (value) =>
  JSON.stringify(value, (_, it) => (it instanceof File ? `${it.size} bytes` : it))

const app = await serve(t, (route) => ({
  add: route.post('/', { body }, ({ body }) => shown(body)),
}))
const outcome = (response) =>
  response.statusCode === 200 ? response.json() : faults(response).join('; ')

async function send(...entries) {
  const payload = new FormData()
  for (const [name, value] of entries) payload.append(name, value)
  return outcome(await app.inject({ method: 'POST', url: '/', payload }))
}

/** A field with a type and no file name, as curl sends it. */
async function sendTyped(name, text) {
  const head = `Content-Disposition: form-data; name="${name}"\r\nContent-Type: application/json`
  return outcome(
    await post(
      app,
      `--b\r\n${head}\r\n\r\n${text}\r\n--b--\r\n`,
      'multipart/form-data; boundary=b',
    ),
  )
}

const WAYS = {
  text: (name, text) => send([name, text]),
  file: (name, text) => send([name, json(text)]),
  'typed field': sendTyped,
  'encoded form': async (name, text) =>
    outcome(
      await post(
        app,
        String(new URLSearchParams({ [name]: text })),
        'application/x-www-form-urlencoded',
      ),
    ),
}

for (const [way, sendAs] of Object.entries(WAYS)) {
  t.test(`JSON as a ${way} is parsed, checked and trimmed like a body`, async (t) => {
    t.strictSame(await sendAs('meta', '{"title":"Zoë","admin":true}'), { meta: { title: 'Zoë' } })
    t.strictSame(await sendAs('list', '[{"year":1,"x":1},{}]'), { list: [{ year: 1 }, {}] })
    t.strictSame(await sendAs('list', '{"year":1}'), { list: [{ year: 1 }] })
    t.equal(await sendAs('meta', '{"year":"1"}'), 'body meta.year: must be integer')
    t.equal(await sendAs('list', '[{"year":"1"}]'), 'body list[0].year: must be integer')
    t.equal(await sendAs('meta', '[]'), 'body meta: must be object')
    t.equal(await sendAs('meta', '{"title":'), 'body meta: is not valid JSON')
    t.equal(
      await sendAs('meta', '{"__proto__":{}}'),
      // The multipart parser gives no reason.
      `body meta: ${sendAs === sendTyped ? 'is not valid JSON' : "must not have the key '__proto__'"}`,
    )
    t.match(
      await sendAs('meta', `{"a":${'['.repeat(200)}${']'.repeat(200)}}`),
      /^body meta: is nested/,
    )
  })
}

t.test('among several typed fields, the first that is broken is named', async (t) => {
  const typed = (name, text) => [`name="${name}"\r\nContent-Type: application/json`, text]
  for (const [field, ...parts] of [
    ['list', typed('meta', '{}'), typed('list', '['), typed('tags', '[]')],
    ['list', typed('list', '{}'), ['name="count"', '1'], typed('list', ''), typed('meta', '{')],
    ['meta', typed('meta', '{'), ['name="file"; filename="a"', '{'], typed('meta', '{}')],
  ]) {
    const response = await post(app, multipart(...parts), FORM_TYPE)
    t.equal(outcome(response), `body ${field}: is not valid JSON`)
  }
})

t.test('each of several parts is an item', async (t) => {
  t.strictSame(await send(['list', '{"year":1}'], ['list', json('{}')]), {
    list: [{ year: 1 }, {}],
  })
})

t.test('text that is declared as text is not parsed', async (t) => {
  t.strictSame(await send(['tags', '["a"]'], ['either', '{}']), { tags: ['["a"]'], either: '{}' })
})

t.test('a part that says it is JSON may hold any declared type', async (t) => {
  t.strictSame(await sendTyped('tags', '["a"]'), { tags: ['a'] })
  t.strictSame(await sendTyped('count', '1'), { count: 1 })
  t.match(await send(['count', json('"1"')]), /^body count: /)
})

t.test('an upload stays a file, also in brackets, and equal files are distinct', async (t) => {
  const file = json('{}')
  t.strictSame(await send(['file', file], ['files[]', file], ['files[]', file]), {
    file: '2 bytes',
    files: ['2 bytes', '2 bytes'],
  })
  t.strictSame(await send(['pages[0][scan]', file], ['pages[0][number]', '1']), {
    pages: [{ scan: '2 bytes', number: 1 }],
  })
})

t.test('another kind of file does not pass as an object', async (t) => {
  const file = json('{}', 'image/png')
  t.match(await send(['meta', file]), /^body meta: must be an object/)
  t.match(await send(['list', file]), /^body list\[0\]: must be an object/)
  t.match(await send(['either', file]), /^body either: must be an object/)
})

t.test('the refinement of an upload is checked', async (t) => {
  t.strictSame(await send(['small', json('{}')]), { small: '2 bytes' })
  t.equal(await send(['small', json('[{}]')]), 'body small: is too large')
})
