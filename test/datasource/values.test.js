import fc from 'fast-check'
import { openDataSource } from 'leaven/datasource'
import t from 'tap'
import { databaseFor, needs, onEachDatabase, onEachServer } from '../support/databases.js'

const INVALID = { code: 'LEAVEN_QUERY_INVALID' }

async function sourceFor(t, { url }) {
  const source = await openDataSource({ url })
  t.teardown(() => source.close())
  return source
}

const moment = new Date('2024-03-31T01:30:00.123Z')
const EARLY_AND_LATE = [
  '0001-01-01T00:00:00Z',
  '0004-02-29T10:00:00.057Z',
  '0099-12-31T01:00:00Z',
  '9999-12-31T10:59:59.999Z',
].map((text) => new Date(text))
const bytes = Buffer.from([0, 255, 39, 92, 128])
const json = { snake_key: [1, 'two 🍞', null], nested: { yes: true } }

/** A column's type (or its type by dialect), and pairs of what is written and what is read. */
const CASES = [
  ['bigint', [7], [-(2 ** 53) + 1], [2n ** 53n + 1n, '9007199254740993'], ['-9223372036854775808']],
  ['decimal(15, 4)', ['12345678901.2345'], ['0.1000'], ['-5.0000'], [0.5, '0.5000']],
  [{ sqlite: 'text', other: 'decimal(30, 10)' }, ['12345678901234567890.0123456789']],
  ['decimal(38, 2)', ['1000000000000000000000.00'], ['-1230000000000000000000.00']],
  [{ mysql: 'decimal(20, 9)', other: 'numeric' }, ['0.000000012'], ['-0.000000001']],
  ['double precision', [0.1 + 0.2], [-1.5e300], [5]],
  [{ mysql: 'datetime(3)', other: 'timestamp' }, [moment], [new Date(0)]],
  [{ mysql: 'datetime(3)', other: 'timestamp' }, ...EARLY_AND_LATE.map((time) => [time])],
  ['decimal(10, 2)', ['1.005', '1.01'], ['-1.005', '-1.01'], ['-0.001', '0.00']],
  [{ mysql: 'timestamp(3) null', other: 'timestamptz' }, [moment]],
  ['date', ['2024-03-01'], [new Date('2024-03-01T00:00:00Z'), '2024-03-01']],
  ['time', ['23:59:58']],
  ['boolean', [true], [false], [null]],
  ['json', ...[json, [1, 2], 'text', 5, false].map((value) => [JSON.stringify(value), value])],
  [
    { postgres: 'bytea', other: 'blob' },
    [bytes],
    [new Uint8Array(bytes), bytes],
    [Buffer.alloc(0)],
  ],
  ['text', ['🍞 é \\ \' " ? ?? $1 \n'], [''], ['007'], [5, '5']],
]

onEachDatabase(t, 'values come back as they were, in any time zone', async (t, target) => {
  const source = await sourceFor(t, target)
  const { TZ } = process.env
  t.teardown(() => (TZ === undefined ? delete process.env.TZ : (process.env.TZ = TZ)))
  const charset = target.dialect === 'mysql' ? 'character set utf8mb4' : ''
  for (const [index, [types, ...pairs]] of CASES.entries()) {
    const type = types[target.dialect] ?? types.other ?? types
    await source.query(`create table t${index} (id integer, value ${type}) ${charset}`)
    for (const [id, pair] of pairs.entries()) {
      process.env.TZ = 'Asia/Tokyo'
      await source.query(`insert into t${index} values (?, ?)`, [id, pair[0]])
      process.env.TZ = 'America/St_Johns'
      const { rows } = await source.query(`select value from t${index} where id = ?`, [id])
      t.strictSame(rows[0].value, pair.at(-1), `${type} ${id}`)
    }
  }
})

onEachDatabase(t, "the database's own clock is read as the same instant", async (t, target) => {
  const source = await sourceFor(t, target)
  const type = target.dialect === 'mysql' ? 'datetime' : 'timestamp'
  await source.query(`create table events (id integer, at ${type} default current_timestamp)`)
  await source.query('insert into events (id) values (1)')
  const around = [-1, 1].map((side) => new Date(Date.now() + side * 1_200_000))
  const { rows } = await source.query('select at from events where at between ? and ?', around)
  t.ok(around[0] < rows[0].at && rows[0].at < around[1])
})

onEachDatabase(t, 'keys beyond 2^53 are told apart, and a count is a number', async (t, target) => {
  const source = await sourceFor(t, target)
  await source.query('create table big (id bigint primary key)')
  await source.query('insert into big values (?), (?)', [2n ** 53n, 2n ** 53n + 1n])
  const { rows } = await source.query('select count(*) as n from big where id = ?', [
    '9007199254740993',
  ])
  t.strictSame({ ...rows[0] }, { n: 1 })
})

onEachDatabase(t, 'any text stays text, and a quoted ? is no parameter', async (t, target) => {
  const source = await sourceFor(t, target)
  const quote = target.dialect === 'mysql' ? '`' : '"'
  const sql = `select 'why?' as ${quote}a?${quote}, /* ? */ ? as b -- ?\n, ? as c`
  const unit = fc.constantFrom(...Array.from('\'"`\\?$1;-#/*%_\n\r\u001a é🍞'))
  const echoes = fc.asyncProperty(fc.string({ unit }), async (text) => {
    const [row] = (await source.query(sql, [text, 'end'])).rows
    return row['a?'] === 'why?' && row.b === text && row.c === 'end'
  })
  await t.resolves(fc.assert(echoes, { seed: 5, numRuns: 100 }))
})

t.test('text stays text when MariaDB has no backslash escapes', needs.mysql, async (t) => {
  const connection = await (await sourceFor(t, await databaseFor(t, 'mysql'))).acquire()
  t.teardown(() => connection.release())
  await connection.query("set sql_mode = 'NO_BACKSLASH_ESCAPES'")
  for (const text of ["it's", 'a\\b', "\\'", 'line\nbreak']) {
    t.equal((await connection.query('select ? as text', [text])).rows[0].text, text)
  }
})

onEachDatabase(t, 'what is not one value is refused before it is sent', async (t, target) => {
  const source = await sourceFor(t, target)
  const wrong = [{ a: 1 }, [{}], undefined, NaN, new Date(NaN), () => {}, Symbol('x'), '\ud83c']
  if (target.dialect !== 'postgres') wrong.push([0])
  if (target.dialect !== 'mysql') wrong.push('a\0b')
  for (const value of wrong) await t.rejects(source.query('select ?', [value]), INVALID)
})

onEachDatabase(
  t,
  'a missing parameter, or a second statement beside one, is an error',
  async (t, target) => {
    const url = target.dialect === 'mysql' ? `${target.url}?multipleStatements=true` : target.url
    const source = await sourceFor(t, { url })
    await t.rejects(source.query('select ? as a, ? as b', ['a']))
    await t.rejects(source.query('select ?; select 2', ['a']))
  },
)

t.test('SQLite refuses a decimal that it would round', async (t) => {
  const source = await sourceFor(t, { url: 'sqlite::memory:' })
  const long = '12345678901234567.89'
  await source.query('create table "a b" (amount decimal(19, 2), note text)')
  await source.query('insert into "a b" values (?, ?)', ['12345678901234.56', long])
  const rounding = { ...INVALID, message: /would have rounded/ }
  await t.rejects(source.query('insert into "a b" values (?, ?)', [long, '']), rounding)
  await t.rejects(source.query('update main."a b" set amount = ? returning *', [long]), rounding)
  const large = '1234567890123450000.00'
  await t.rejects(source.query('update "a b" set amount = ?', [large]), rounding)
  await t.rejects(source.query('/* into x */ update [a b] set amount = ?;', [long]), rounding)
  t.same((await source.query('select * from "a b"')).rows, [
    { amount: '12345678901234.56', note: long },
  ])

  await source.query('create table ids (id bigint not null, note text)')
  await t.rejects(source.query('insert into ids (id) values (?)', [2n ** 64n - 1n]), rounding)
  await t.rejects(source.query('insert into ids (note) values (?)', [long]), /NOT NULL/)
  await source.query(`insert into ids (id) values (${long})`)
  t.match(await source.query('insert into ids values (1, ?)', [long]), { insertId: 2n })
})

onEachDatabase(t, 'a Date beyond the years 0 to 9999 is kept or refused', async (t, target) => {
  const source = await sourceFor(t, target)
  const texts = [
    '+012345-06-07T08:09:10.011Z',
    '-000043-03-15T12:00:00Z',
    '+275760-09-13T00:00:00Z',
  ]
  for (const time of texts.map((text) => new Date(text))) {
    if (target.dialect !== 'postgres') {
      await t.rejects(source.query('select ?', [time]), { ...INVALID, statusCode: 400 })
      continue
    }
    const sql = 'select $1::timestamptz as a, $2::timestamp as b, $3::timestamptz[] as c'
    const { rows } = await source.query(sql, [time, time, [time]])
    t.strictSame(rows, [{ a: time, b: time, c: [time] }])
  }
})

t.test("MySQL's dates with zeros are text, or null if the URL asks", needs.mysql, async (t) => {
  const { url } = await databaseFor(t, 'mysql')
  const writer = await (await sourceFor(t, { url })).acquire()
  t.teardown(() => writer.release())
  await writer.query("set sql_mode = 'ALLOW_INVALID_DATES'")
  await writer.query(
    'create table t (a datetime, b date, c timestamp(3) null, d datetime, e datetime)',
  )
  await writer.query("insert into t values (0, 0, 0, '2024-05-00 10:00:00', '2024-02-30')")
  const others = { d: '2024-05-00 10:00:00', e: '2024-02-30 00:00:00' }
  t.same((await writer.query('select * from t')).rows, [
    { a: '0000-00-00 00:00:00', b: '0000-00-00', c: '0000-00-00 00:00:00.000', ...others },
  ])
  for (const value of ['convertToNull', 'CONVERT_TO_NULL']) {
    const source = await sourceFor(t, { url: `${url}?zeroDateTimeBehavior=${value}` })
    const { rows } = await source.query('select * from t')
    t.strictSame(rows, [{ a: null, b: null, c: null, ...others }])
  }
})

t.test('MySQL reads each column by its own type', needs.mysql, async (t) => {
  const source = await sourceFor(t, await databaseFor(t, 'mysql'))
  await source.query('create table t (flag boolean, at datetime, big bigint unsigned)')
  await source.query('insert into t values (true, now(), ?)', [2n ** 64n - 1n])
  const { rows } = await source.query("select t.*, 1 as flag, '2024-01-01' as at from t")
  t.strictSame(rows, [{ flag: 1, at: '2024-01-01', big: '18446744073709551615' }])
})

t.test(
  "PostgreSQL's times are read in any zone, and infinity as text",
  needs.postgres,
  async (t) => {
    const connection = await (await sourceFor(t, await databaseFor(t, 'postgres'))).acquire()
    t.teardown(() => connection.release())
    const times = [...EARLY_AND_LATE, moment, 'infinity', '-infinity']
    for (const zone of ['UTC', 'Asia/Kolkata', 'America/St_Johns']) {
      await connection.query(`set time zone '${zone}'`)
      const sql = 'select ?::timestamptz[] as times, ?::timestamptz as never'
      const { rows } = await connection.query(sql, [times, 'infinity'])
      t.strictSame(rows, [{ times, never: 'infinity' }], zone)
    }
  },
)

t.test('PostgreSQL takes back the objects that it gave', needs.postgres, async (t) => {
  const connection = await (await sourceFor(t, await databaseFor(t, 'postgres'))).acquire()
  t.teardown(() => connection.release())
  const read = async (type, value) =>
    (await connection.query(`select ?::${type} as value`, [value])).rows[0].value
  const spans = ['0', '1 year 2 mons -3 days 04:05:06.000007', '-00:00:00.5', '10 s', '100000 h']
  for (const style of ['postgres', 'iso_8601', 'sql_standard', 'postgres_verbose']) {
    await connection.query(`set intervalstyle = ${style}`)
    for (const [type, value] of [
      ...spans.map((span) => ['interval', span]),
      ['interval[]', [...spans, null]],
      ['point', '(1.5,-2)'],
      ['point[]', ['(1,2)']],
      ['circle', '<(1,2),3>'],
    ]) {
      const back = await read(`${type}::text`, await read(type, value))
      t.equal(back, await read(`${type}::text`, value), `${type}, ${style}`)
    }
  }
  await connection.query('reset intervalstyle')
  const span = await read('interval', '2 days 3 hours')
  span.days++
  t.same({ ...(await read('interval', span)) }, { days: 3, hours: 3 })
  await t.rejects(read('interval', { days: 1 }), INVALID)
})

t.test('PostgreSQL never stores an array as other JSON', needs.postgres, async (t) => {
  const source = await sourceFor(t, await databaseFor(t, 'postgres'))
  for (const type of ['json', 'jsonb']) {
    for (const array of [[], [[]], [1], ['a'], [null]]) {
      await t.rejects(source.query(`select ?::${type}`, [array]), { code: '22P02' })
    }
  }
  const sql = 'select ?::int[] as a, ?::jsonb[] as b, 1 = any(?) as c'
  t.strictSame((await source.query(sql, [[], [], []])).rows, [{ a: [], b: [], c: false }])
})

t.test('PostgreSQL takes an array as one value', needs.postgres, async (t) => {
  const source = await sourceFor(t, await databaseFor(t, 'postgres'))
  const sql = 'select ?::bigint[] as ids, ?::timestamp[] as times'
  const { rows } = await source.query(sql, [
    [1, 2n ** 60n],
    [moment, null],
  ])
  t.strictSame(rows, [{ ids: [1, String(2n ** 60n)], times: [moment, null] }])
})

t.test("serverTimezone is the zone of MariaDB's DATETIME values", needs.mysql, async (t) => {
  const { url } = await databaseFor(t, 'mysql')
  const source = await sourceFor(t, { url: `jdbc:${url}?serverTimezone=Asia/Shanghai` })
  const sql = 'select cast(? as char) as text, cast(? as datetime(3)) as time, @@time_zone as zone'
  t.same((await source.query(sql, [moment, moment])).rows, [
    { text: '2024-03-31 09:30:00.123', time: moment, zone: '+08:00' },
  ])
  for (const time of EARLY_AND_LATE)
    t.same((await source.query(sql, [time, time])).rows[0].time, time)
})

onEachServer(t, "a replica is read in the primary's time zone and schema", async (t, target) => {
  const [parameter, setting, value] =
    target.dialect === 'mysql'
      ? ['serverTimezone', '@@time_zone', '+08:00']
      : ['currentSchema', "current_setting('search_path')", 'shop']
  const url = `${target.url}?${parameter}=${value}`
  const source = await openDataSource({ url, replicas: [target.url] })
  t.teardown(() => source.close())
  const connection = await source.acquire({ readOnly: true })
  t.teardown(() => connection.release())
  t.match(source.pools(), [{ active: 0 }, { active: 1 }])
  t.same((await connection.query(`select ${setting} as value`)).rows, [{ value }])
})
