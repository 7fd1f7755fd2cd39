import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { bean, onProperty, starter, token, wrap } from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { checkout, folder, link, project } from '../support/folders.js'

const Sms = token('sms')
const create = () => 'made'
const users = bean({ name: 'users', inject: { sms: Sms }, create })

t.test('a missing bean is reported with who needs it, and where', async (t) => {
  const root = project(t, {
    'src/users.bean.js': `import { bean, token } from 'leaven'

export const users = bean({ name: 'users', inject: { sms: token('sms') }, create: () => 1 })`,
  })
  const error = await failureOf(t, { root, main: join(root, 'src/main.js') })
  t.equal(error.code, 'LEAVEN_BEAN_MISSING')
  t.equal(error.message, "Bean 'users' (src/users.bean.js:3) needs 'sms', and nothing provides it.")
})

t.test('the report names what would have provided it, and what stopped that', async (t) => {
  const provider = (options) => bean({ provides: Sms, create, ...options })
  const when = [onProperty('sms.url')]
  const ways = {
    "Starter 'texts' would": { starters: [starter({ name: 'texts', when, beans: [provider()] })] },
    "Starter 'listed' would": {
      starters: [starter({ name: 'listed', when, beans: () => [provider()] })],
    },
    "Bean 'on#sms' (": { starters: [starter({ name: 'on', beans: [provider({ when })] })] },
    "Bean 'mine' (": { components: [users, provider({ name: 'mine', when })] },
  }
  for (const [subject, options] of Object.entries(ways)) {
    const { message, action } = await failureOf(t, { components: [users], ...options })
    t.match(message, subject)
    t.match(message, "would, but: property 'sms.url' is not set.")
    t.equal(action, "Set sms.url, or provide your own 'sms'.")
  }
})

t.test('an ambiguous key is reported with each candidate and its place', async (t) => {
  const candidates = ['twilio', 'modem'].map((name) => bean({ provides: Sms, name, create }))
  const { code, message } = await failureOf(t, { components: [users, ...candidates] })
  t.equal(code, 'LEAVEN_BEAN_AMBIGUOUS')
  t.match(message, /'twilio' \(.*faults\.test\.js:\d+\)\n.*'modem' \(.*faults\.test\.js:\d+\)/)
})

t.test('a cycle is reported as the whole chain', async (t) => {
  const keys = ['a', 'b', 'c'].map(token)
  const components = keys.map((provides, i) =>
    bean({ provides, inject: { next: keys[(i + 1) % 3] }, create }),
  )
  t.match(await failureOf(t, { components }), {
    code: 'LEAVEN_BEAN_CYCLE',
    message: 'a → b → c → a',
  })
})

t.test('all faults are reported together, before anything is created', async (t) => {
  const Loop = token('loop')
  const components = [
    bean({ create: () => t.fail('it must not be made') }),
    users,
    bean({ name: 'early', inject: { later: undefined }, create }),
    bean({ provides: Loop, inject: { self: Loop }, create }),
    wrap(token('absent'), { create }),
  ]
  const { message } = await failureOf(t, { components })
  for (const part of ["needs 'sms'", 'circular import', 'loop → loop', "needs 'absent'"])
    t.match(message, part)
})

t.test('an undefined in inject is explained as a circular import', async (t) => {
  const components = [bean({ name: 'early', inject: { later: undefined }, create })]
  t.match(await failureOf(t, { components }), {
    code: 'LEAVEN_INJECT_UNDEFINED',
    message: "injects 'later'",
  })
})

t.test('definitions that cannot work are refused in words', async (t) => {
  const invalid = { code: 'LEAVEN_DEFINITION_INVALID' }
  t.throws(() => bean({ name: 'empty' }), invalid)
  t.throws(() => bean({ provides: undefined, create }), invalid)
  t.match(await failureOf(t, { components: [{ create }] }), invalid)
  t.match(await failureOf(t, { components: [bean({ when: [onProperty], create })] }), invalid)
  t.match(
    await failureOf(t, { starters: [starter({ name: 'holes', beans: [undefined] })] }),
    invalid,
  )
  await t.rejects((await appFor(t)).get(Sms), { code: 'LEAVEN_BEAN_MISSING' })
})

t.test('a second installed copy of Leaven is reported with both paths', async (t) => {
  const copy = folder(t)
  for (const name of ['dist', 'package.json'])
    cpSync(join(checkout, name), join(copy, name), { recursive: true })
  link(join(checkout, 'node_modules'), join(copy, 'node_modules'))
  const other = await import(pathToFileURL(join(copy, 'dist/src/index.js')).href)
  const dependent = folder(t, { 'package.json': { dependencies: { leaven: '*' } } })
  link(copy, join(dependent, 'node_modules/leaven'))

  for (const options of [{ components: [other.bean({ create })] }, { root: dependent }]) {
    const { code, message } = await failureOf(t, options)
    t.equal(code, 'LEAVEN_DUPLICATE_INSTALL')
    t.match(message, `  ${checkout}\n  ${copy}`)
  }
})
