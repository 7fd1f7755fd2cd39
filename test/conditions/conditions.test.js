import * as leaven from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'

const { allOf, anyOf, bean, not, onBean, onExpression, onMissingBean, onMissingPackage, onNode } =
  leaven
const { onNotWebApplication, onPackage, onProfile, onProperty, onResource, onSingleCandidate } =
  leaven
const { onWebApplication, optional, starter, token } = leaven

const Key = token('key')
const provider = (options) => bean({ provides: Key, create: () => 1, ...options })
const set = (value, key = 'a.b') => ({ properties: { [key]: value } })
const [yes, no] = [true, false].map((value) => onExpression(String(value), () => value))
const noWeb = set('none', 'spring.main.web-application-type')

const cases = [
  ['onProperty, unset', onProperty('a.b'), {}, false],
  ['onProperty, set', onProperty('a.b'), set('anything'), true],
  ['onProperty, FALSE', onProperty('a.b'), set('FALSE'), false],
  ['onProperty, off', onProperty('a.b'), set('off'), false],
  ['onProperty, a port of 0', onProperty('a.b'), set(0), true],
  ['onProperty, a switch of 0', onProperty('a.enabled'), set(0, 'a.enabled'), false],
  ['onProperty, from a variable', onProperty('a.max-size'), { env: { A_MAX_SIZE: '1' } }, true],
  ['onProperty, a bare flag', onProperty('a.b', { havingValue: true }), { args: ['--a.b'] }, true],
  ['matchIfMissing, unset', onProperty('a.b', { matchIfMissing: true }), {}, true],
  ['matchIfMissing, false', onProperty('a.b', { matchIfMissing: true }), set(false), false],
  ['havingValue, in another case', onProperty('a.b', { havingValue: 'redis' }), set('Redis'), true],
  ['havingValue, another value', onProperty('a.b', { havingValue: 'redis' }), set('memory'), false],
  ['havingValue false', onProperty('a.b', { havingValue: 'false' }), set(false), true],
  ['onPackage, all there', onPackage('x', 'y'), { packages: ['x', 'y'] }, true],
  ['onPackage, one missing', onPackage('x', 'y'), { packages: ['x'] }, false],
  ['onMissingPackage, none there', onMissingPackage('x', 'y'), {}, true],
  ['onMissingPackage, one there', onMissingPackage('x', 'y'), { packages: ['y'] }, false],
  ['onBean, provided', onBean(Key), { components: [provider()] }, true],
  ['onBean, provider is off', onBean(Key), { components: [provider({ when: [no] })] }, false],
  ['onMissingBean, missing', onMissingBean(Key), {}, true],
  ['onMissingBean, provided', onMissingBean(Key), { components: [provider()] }, false],
  ['onSingleCandidate, none', onSingleCandidate(Key), {}, false],
  [
    'onSingleCandidate, two',
    onSingleCandidate(Key),
    { components: [provider(), provider()] },
    false,
  ],
  [
    'onSingleCandidate, a primary',
    onSingleCandidate(Key),
    { components: [provider(), provider({ primary: true })] },
    true,
  ],
  ['onResource, there', onResource('keys/public.pem'), { files: { 'keys/public.pem': '' } }, true],
  ['onResource, missing', onResource('keys/public.pem'), {}, false],
  ['onNode, in range', onNode('>=20'), {}, true],
  ['onNode, out of range', onNode('<20'), {}, false],
  ['onProfile, matching', onProfile('test & !prod'), {}, true],
  ['onProfile, not matching', onProfile('prod | (test & eu)'), {}, false],
  ['onWebApplication', onWebApplication(), {}, true],
  ['onWebApplication, none', onWebApplication(), noWeb, false],
  ['onNotWebApplication', onNotWebApplication(), {}, false],
  ['onNotWebApplication, none', onNotWebApplication(), noWeb, true],
  ['onExpression', onExpression('b is 2', ({ config }) => config.get('a.b') === '2'), set(2), true],
  ['anyOf, one', anyOf(no, yes), {}, true],
  ['anyOf, none', anyOf(no, no), {}, false],
  ['allOf, all', allOf(yes, yes), {}, true],
  ['allOf, one', allOf(yes, no), {}, false],
  ['not, of a bean condition', not(anyOf(no, onBean(Key))), { components: [provider()] }, false],
]

for (const [name, condition, { components = [], ...options }, holds] of cases) {
  t.test(`${name}: ${holds ? 'holds' : 'does not hold'}, on a starter and on a bean`, async (t) => {
    const Guarded = bean({ when: [condition], create: () => true })
    const guarded = starter({
      name: 'guarded',
      when: [condition],
      plugin: (it) => it.decorate('guarded', true),
    })
    const app = await appFor(t, {
      ...options,
      components: [Guarded, ...components],
      starters: [guarded],
    })
    t.equal((await app.get(optional(Guarded))) ?? false, holds)
    t.equal(app.fastify.hasDecorator('guarded'), holds)
    t.equal('guarded' in app.report.positiveMatches, holds)
    t.equal('guarded' in app.report.negativeMatches, !holds)
  })
}

t.test('a reason never shows a secret', async (t) => {
  const other = { havingValue: 'other' }
  const when = [
    onProperty('a.url'),
    not(onProperty('a.password', other)),
    not(onProperty('a.url', other)),
  ]
  const starters = [starter({ name: 'a', when })]
  const properties = { 'a.password': 'hunter2', 'a.url': 'mysql://app:hunter2@db/shop' }
  const { report } = await appFor(t, { starters, properties })
  t.match(report.positiveMatches.a, [
    { message: "'a.url' is set" },
    { message: "is '******'" },
    { message: 'app:******@db' },
  ])
})

t.test('a condition that throws is named with its starter', async (t) => {
  const broken = onExpression('broken', () => JSON.parse('{'))
  const error = await failureOf(t, { starters: [starter({ name: 'fragile', when: [broken] })] })
  t.match(error, { code: 'LEAVEN_CONDITION_FAILED', message: "onExpression of 'fragile'" })
})
