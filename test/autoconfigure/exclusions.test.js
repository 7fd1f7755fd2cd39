import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { bean } from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { project } from '../support/folders.js'

const SPRING = 'org.springframework.boot'
const excluding = (...names) => ({ args: [`--spring.autoconfigure.exclude=${names.join()}`] })
const warningsOf = ({ logs }) => logs.filter(({ level }) => level === 40).map(({ msg }) => msg)
const OFF = { 'leaven.autoconfigure.enabled': false }

/** An application that has the package `sms-starter`, and what that package exports. */
async function withSms(t, entry) {
  const root = project(t, {
    'package.json': { dependencies: { leaven: '*', 'sms-starter': '*' } },
    'node_modules/sms-starter/package.json': {
      name: 'sms-starter',
      type: 'module',
      leaven: { starters: [entry] },
    },
    'node_modules/sms-starter/index.js': `import { bean, starter, token } from 'leaven'
      export const Sender = token('sender')
      export const sender = bean({ provides: Sender, create: () => 1 })
      export default starter({ name: 'sms', beans: [sender] })`,
  })
  const sms = await import(pathToFileURL(join(root, 'node_modules/sms-starter/index.js')).href)
  return { root, sms }
}

t.test("a Spring class excludes its counterpart, whatever the class's package", async (t) => {
  for (const [name, ...classes] of [
    ['datasource', `${SPRING}.autoconfigure.jdbc.DataSourceAutoConfiguration`],
    ['datasource', `${SPRING}.jdbc.autoconfigure.DataSourceAutoConfiguration`, 'datasource'],
    ['mail', 'MailSenderAutoConfiguration'],
  ]) {
    const packages = ['libsql', 'kysely', 'nodemailer']
    const app = await appFor(t, { packages, ...excluding(...classes) })
    t.strictSame(app.report.exclusions, [name])
    t.notMatch(warningsOf(app).join(), 'Java class')
  }
})

t.test("a third party's starter names its own counterparts, in the short form too", async (t) => {
  const { root, sms } = await withSms(t, {
    module: './index.js',
    springClasses: ['SmsAutoConfiguration'],
  })
  const components = [bean({ inject: { sender: sms.Sender }, create: () => 1 })]
  t.match(await failureOf(t, { root, components, ...excluding('com.acme.SmsAutoConfiguration') }), {
    message: "Starter 'sms' would, but: it is excluded",
    action: "Take 'com.acme.SmsAutoConfiguration' out",
  })
})

t.test('any other Java class is a warning, and security stays on', async (t) => {
  const classes = [
    `${SPRING}.autoconfigure.security.servlet.SecurityAutoConfiguration`,
    `${SPRING}.autoconfigure.jdbc.XADataSourceAutoConfiguration`,
    'com.acme.Outer$Inner',
  ]
  const app = await appFor(t, {
    packages: ['jose'],
    properties: { 'leaven.security.jwt.random-secret': true },
    ...excluding(...classes),
  })
  t.strictSame(app.report.exclusions, [])
  t.ok(app.describe().starters.find(({ name }) => name === 'security').active)
  for (const name of classes) t.match(warningsOf(app).join(), `Java class ${name} has no effect`)
})

t.test('a misspelt name is refused, though it has a capital or a dot', async (t) => {
  for (const name of ['datasorce', 'DataSource', 'leaven.mail']) {
    t.match(await failureOf(t, excluding(name)), { code: 'LEAVEN_STARTER_UNKNOWN', message: name })
  }
})

t.test('with auto-configuration off, a missing bean of a starter names the switch', async (t) => {
  for (const [entry, label] of [
    ['./index.js', 'sms-starter'],
    [{ name: 'sms', module: './index.js' }, 'sms'],
  ]) {
    const { root, sms } = await withSms(t, entry)
    for (const key of [sms.Sender, sms.sender]) {
      const components = [bean({ inject: { key }, create: () => 1 })]
      t.match(await failureOf(t, { root, components, properties: OFF }), {
        message: new RegExp(`'${label}'.*'leaven.autoconfigure.enabled' is 'false'`),
        action: /^Unset leaven.autoconfigure.enabled/,
      })
    }
    const { report } = await appFor(t, { root, properties: OFF })
    t.match(report.negativeMatches[label].notMatched, [{ message: 'leaven.autoconfigure.enabled' }])

    const listed = await appFor(t, { root, properties: OFF, starters: [sms.default] })
    t.notOk(listed.report.negativeMatches[label], 'one that is listed by hand is not off')
  }
})
