import { sql } from 'kysely'
import t from 'tap'
import { databaseFor, needs, onEachDatabase, onEachServer } from '../support/databases.js'
import { numbersFor, ormFor } from './orm.js'

const [A1, A2] = ['12345678901234567.01', '12345678901234567.02']
const [ID1, ID2] = ['9007199254740992', '9007199254740993']

/** Rows 1 and 2 differ only beyond a float's digits, and their codes only as text. */
async function accountsFor(t, target) {
  const choice = target.dialect === 'mysql' ? "enum('2', '1', '0')" : 'varchar(1)'
  await target.query(
    `create table accounts (n integer primary key, big_id bigint unique, amount decimal(30, 2) unique,
      fine decimal(30, 20), code varchar(30) unique, choice ${choice})`,
  )
  await target.query(
    `insert into accounts values (1, ${ID1}, ${A1}, 0.1, '1', '1'),
      (2, ${ID2}, ${A2}, 0.10000000000000000001, '01', '2'), (3, 7, 10, 3, 'x', '0'),
      (4, null, null, null, null, null), (5, 8, 9, 4, '0${ID2}', '0')`,
  )
  const orm = await ormFor(t, target, { properties: { 'leaven.orm.camel-case': true } })
  const accounts = orm.db.selectFrom('accounts').orderBy('n')
  return {
    ...orm,
    accounts,
    found: async (query) => (await query.select('n').execute()).map(({ n }) => n),
  }
}

const CONDITIONS = [
  [[1], (eb) => eb('amount', 'in', [A1, '3'])],
  [[1, 3], (eb) => eb('amount', 'in', [A1, 10, null])],
  [[1], (eb) => eb('amount', 'in', [sql.val(A1), eb.ref('fine'), sql.lit('1e2')])],
  [[2, 3, 5], (eb) => eb('amount', 'not in', [A1, '3'])],
  [[], (eb) => eb('amount', 'not in', [A1, null])],
  [[2, 3, 5], (eb) => eb.not(eb('amount', 'in', [A1, '3']))],
  [[], (eb) => eb('amount', '=', '9.999')],
  [[], (eb) => eb('amount', '=', `${A1}1`)],
  [[3], (eb) => eb('amount', '=', '10.000')],
  [[3], (eb) => eb.between('amount', '9.001', '10.004')],
  [[1, 2, 3], (eb) => eb('amount', '>', '9.999')],
  [[3, 5], (eb) => eb('amount', '<', '10.001')],
  [[], (eb) => eb('code', '=', '1.0')],
  [[1, 3], (eb) => eb('fine', 'in', ['0.1', '3'])],
  [[2, 3], (eb) => eb('bigId', 'in', [ID2, 7])],
  [[2, 3], (eb) => eb('bigId', 'in', [BigInt(ID2), '7'])],
  [[2, 3], (eb) => eb('bigId', 'in', [BigInt(ID2), 7])],
  [[1, 3, 5], (eb) => eb.between('amount', '3', A1)],
  [[2], (eb) => eb.not(eb.between('amount', 3, A1))],
  [[1], (eb) => eb.between('fine', '0', '0.1')],
  [[2], (eb) => eb.between(eb('bigId', '+', 0), ID2, ID2)],
  [[2], (eb) => eb(eb('bigId', '-', '1'), '=', ID1)],
  [[2], (eb) => eb(eb('bigId', '*', '1'), 'in', [ID2, '1'])],
  [[2], (eb) => eb(sql`big_id + 0`, '>', ID1)],
  [[1, 3, 5], (eb) => eb(sql`big_id + 0`, '<>', ID2)],
  [[2], (eb) => eb(eb.val(ID1), '<', sql`big_id + 0`)],
  [[2], (eb) => eb(eb.val(A2), 'in', [eb.ref('amount'), eb.ref('fine')])],
  [[1, 2, 3], (eb) => eb(eb.fn.coalesce('amount', eb.val('0')), '>', '9')],
  [[2], (eb) => eb(eb.fn.coalesce('bigId', eb.val('0')), '=', ID2)],
  [[2], (eb) => eb(eb.refTuple('bigId', 'n'), '>', eb.tuple(ID1, 9))],
  [[], (eb) => eb(eb.refTuple('amount', 'n'), 'in', [eb.tuple(A1, 2), eb.tuple('1', 3)])],
  [[2], (eb) => eb(eb.refTuple('bigId', 'n'), 'in', [eb.tuple(ID2, 1), eb.tuple(ID2, 2)])],
  [[1], (eb) => eb('code', 'in', ['1', '7'])],
  [[2], (eb) => eb('code', 'in', ['01', 7, ID2])],
  [[2, 3, 5], (eb) => eb('code', 'not in', ['1', '0'])],
  [[], (eb) => eb('code', '=', ID2)],
  [[1], (eb) => eb.between('code', '1', '10')],
  [[1, 2, 5], (eb) => eb('code', '<', ID2)],
  [[1, 3, 5], (eb) => eb('choice', 'in', ['1', '0'])],
  [
    [1],
    (eb) =>
      eb(
        'choice',
        '=',
        eb
          .case()
          .when('n', '=', 1)
          .then('1')
          .else(sql`null`)
          .end(),
      ),
  ],
  [
    [1, 2, 3, 4, 5],
    (eb) => eb(eb.val('0.1'), '=', eb.fn.any(eb.selectFrom('accounts').select('fine'))),
  ],
]

/** Each with its values for rows 1 and 2. */
const EXPRESSIONS = [
  [['9007199254740994', '9007199254740995'], (eb) => eb('bigId', '+', '2')],
  [['9007199254740994', '9007199254740995'], (eb) => eb('bigId', '+', 2n)],
  [[2, 3], (eb) => eb('bigId', '%', '10')],
  [['0.00', '-0.01'], (eb) => eb(eb.val(A1), '-', eb.ref('amount'))],
  [['18518518351851850.515', '18518518351851850.530'], (eb) => eb('amount', '*', '1.5')],
  [[A2, '12345678901234567.03'], (eb) => eb('amount', '-', '-1e-2')],
  [['12345678901234567.0100001', '12345678901234567.0200001'], (eb) => eb('amount', '+', 1e-7)],
  [[A2, '12345678901234567.03'], (eb) => eb(eb.fn.coalesce('amount', sql.lit('0')), '+', '.01')],
  [[A2, A2], (eb) => eb.fn('greatest', ['amount', eb.val(A2), eb.val('9')])],
  [[ID1, ID1], (eb) => eb.fn('least', ['bigId', eb.val(ID1)])],
  [[null, A2], (eb) => eb.fn('nullif', ['amount', eb.val(A1)])],
  [['no', 'yes'], (eb) => eb.case(eb.ref('amount')).when(A2).then('yes').else('no').end()],
  [
    [A2, '12345678901234567.03'],
    (eb) => eb(eb.case().when('n', '>', 0).then(eb.ref('amount')).else('0').end(), '+', '0.01'),
  ],
  [['1', '007'], (eb) => eb.case().when('n', '=', 1).then(eb.ref('code')).else('007').end()],
  [['1', '1.50'], (eb) => eb.case().when('n', '=', 1).then(eb.ref('code')).else('1.50').end()],
  [['1', '2'], (eb) => eb.case().when('n', '=', 1).then('1').else('2').end()],
  [['yes', 'no'], (eb) => eb.case(eb.ref('code')).when('1').then('yes').else('no').end()],
  [['1', '01'], (eb) => eb.fn('least', ['code', eb.val('10')])],
  [[null, '01'], (eb) => eb.fn('nullif', ['code', eb.val('1')])],
]

onEachServer(t, 'digits are exact beside numbers, and text beside text', async (t, target) => {
  const { db, accounts, found } = await accountsFor(t, target)
  for (const [expected, condition] of CONDITIONS) {
    t.strictSame(await found(accounts.where(condition)), expected, String(condition))
  }
  for (const [expected, expression] of EXPRESSIONS) {
    const rows = await accounts
      .select((eb) => expression(eb).as('it'))
      .limit(2)
      .execute()
    t.strictSame(
      rows.map(({ it }) => it),
      expected,
      String(expression),
    )
  }
  const sums = db
    .selectFrom('accounts')
    .select((eb) => ['n', eb.fn.max('bigId').as('top')])
    .groupBy('n')
  t.same(await found(db.selectFrom(sums.as('sums')).where('top', '=', ID2)), [2])
  t.same(await found(sums.having((eb) => eb.fn.sum('amount'), 'in', [A2, '1'])), [2])
  t.same(await found(sums.having((eb) => eb.fn.max('bigId'), 'in', [ID2, '1'])), [2])
})

onEachServer(t, 'a write computes exactly, and takes only its own rows', async (t, target) => {
  const { db, tx, accounts, found } = await accountsFor(t, target)
  await tx.run(async () => {
    const update = db.updateTable('accounts').set((eb) => ({ amount: eb('amount', '+', '0.10') }))
    await update.where('n', '<', 3).execute()
    t.same(await accounts.select('amount').limit(2).execute(), [
      { amount: '12345678901234567.11' },
      { amount: '12345678901234567.12' },
    ])
    await db.deleteFrom('accounts').where('amount', 'in', ['12345678901234567.12', '3']).execute()
    await db.deleteFrom('accounts').where('code', 'in', ['1', '0']).execute()
    await db.deleteFrom('accounts').where('code', '=', ID2).execute()
  })
  t.same(await found(accounts), [3, 4, 5])
})

t.test('on MySQL, exactness costs no digit and no member of an enum', needs.mysql, async (t) => {
  const { db, accounts, found } = await accountsFor(t, await databaseFor(t, 'mysql'))
  await db
    .updateTable('accounts')
    .set((eb) => ({
      choice: eb.case().when('n', '=', 3).then('1').else(eb.ref('n')).end(),
      fine: eb('bigId', '/', '3000000'),
    }))
    .where('n', '=', 3)
    .execute()
  t.same(await accounts.select(['choice', 'fine']).where('n', '=', 3).execute(), [
    { choice: '1', fine: '0.00000233333333333333' },
  ])
  const half = accounts.select((eb) => eb('amount', '/', '2').as('half'))
  t.match(await half.executeTakeFirst(), { half: /^6172839450617283\.5050*$/ })
  t.same(await found(accounts.where('amount', 'in', [A1, ''])), [1])
  const scaled = db.selectFrom('accounts').select((eb) => eb('n', '*', sql.lit(1.5)).as('it'))
  t.equal((await scaled.groupBy(sql`n * 1.5`).execute()).length, 5)
})

t.test(
  'on MySQL, digits are looked up by index, and stay out of the SQL',
  needs.mysql,
  async (t) => {
    const target = await databaseFor(t, 'mysql')
    const { db } = await accountsFor(t, target)
    const filler = Array.from({ length: 300 }, (_, at) => at + 100)
    await db
      .insertInto('accounts')
      .values(filler.map((n) => ({ n, bigId: n, amount: n, code: `5${n}` })))
      .execute()
    await target.query('analyze table accounts')
    for (const [column, key] of [
      ['bigId', 'big_id'],
      ['amount', 'amount'],
      ['code', 'code'],
    ]) {
      for (const condition of [
        (eb) => eb(column, 'in', ['7', ID2, A1]),
        (eb) => eb.between(column, ID1, ID2),
        (eb) => eb(column, '>', ID1),
      ]) {
        const query = db.selectFrom('accounts').selectAll().where(condition)
        t.match(await query.explain(), [{ key, type: 'range' }], `${column}: ${condition}`)
        t.notMatch(query.compile().sql, /\d{3}/)
      }
    }
    const byCode = db.selectFrom('accounts').selectAll().where('code', '=', `0${ID2}`)
    t.match(await byCode.explain(), [{ key: 'code' }])
  },
)

onEachDatabase(t, 'an empty list, and an offset alone, mean the same', async (t, target) => {
  const { db, add, seen } = await numbersFor(t, target)
  for (const n of [1, 2, 3]) await add(n)
  const numbers = db.selectFrom('numbers').select('n').orderBy('n')
  const found = async (query) => (await query.execute()).map(({ n }) => n)
  t.same(await found(numbers.where('n', 'in', [])), [])
  t.same(await found(numbers.where(sql`null`, 'not in', [])), [1, 2, 3])
  t.same(await found(numbers.where((eb) => eb.not(eb(eb.refTuple('n', 'n'), 'in', [])))), [1, 2, 3])
  await db.deleteFrom('numbers').where('n', 'in', []).execute()
  t.same(await seen(), [1, 2, 3])

  t.same(await found(numbers.offset(1)), [2, 3])
  t.same(await found(numbers.offset(1).limit(1)), [2])
  t.same(await found(db.selectFrom(numbers.offset(2).as('rest')).select('n')), [3])
})

onEachDatabase(t, 'a row of nothing but defaults can be inserted', async (t, target) => {
  await target.query('create table notes (n integer default 7)')
  const { db } = await ormFor(t, target)
  await db.insertInto('notes').values({ n: undefined }).execute()
  await db.insertInto('notes').defaultValues().execute()
  t.same(await target.query('select n from notes'), [{ n: 7 }, { n: 7 }])
})

onEachDatabase(t, 'a column that only other rows name gets its default', async (t, target) => {
  const word = target.dialect === 'sqlite' ? 'new' : "'new'"
  await target.query(
    `create table notes (n integer, the_rank integer default -7, state varchar(9) default ${word},
      note varchar(9) default 'it''s ?', at timestamp null default current_timestamp, more integer)`,
  )
  const { db } = await ormFor(t, target, { properties: { 'leaven.orm.camel-case': true } })
  const given = { n: 1, theRank: 1, state: 'old', note: null, at: new Date(1e12), more: 1 }
  await db
    .insertInto('notes')
    .values([given, { n: 2 }])
    .execute()
  const [first, { at, ...second }] = await db.selectFrom('notes').selectAll().orderBy('n').execute()
  t.same(first, given)
  t.same(second, { n: 2, theRank: -7, state: 'new', note: "it's ?", more: null })
  t.ok(at > given.at)
})

onEachDatabase(t, 'every kind of lock runs, and the servers hold it', async (t, target) => {
  const { db, tx, add } = await numbersFor(t, target)
  await add(1)
  const numbers = db.selectFrom('numbers').select('n')
  const free = (lock) => target.query(`select n from numbers ${lock} skip locked`)
  for (const lock of ['forUpdate', 'forNoKeyUpdate', 'forShare', 'forKeyShare']) {
    await tx.run(async () => {
      t.same(await numbers[lock]().execute(), [{ n: 1 }], lock)
      if (target.dialect !== 'sqlite') t.same(await free('for update'), [])
      t.same(await numbers[lock]().skipLocked().execute(), [{ n: 1 }])
      t.same(await numbers[lock]().noWait().offset(0).execute(), [{ n: 1 }])
    })
  }
  const isMariadb =
    target.dialect === 'mysql' && /MariaDB/.test((await target.query('select version() as v'))[0].v)
  const named = numbers.forUpdate('numbers').execute()
  if (isMariadb) await t.rejects(named, { code: 'LEAVEN_QUERY_REFUSED', message: /forUpdate/ })
  else t.same(await named, [{ n: 1 }])
})
