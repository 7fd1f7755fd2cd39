import { ForeignKeyViolationError } from 'leaven/datasource'
import t from 'tap'
import { onEachDatabase } from '../support/databases.js'

onEachDatabase(t, 'a dangling reference is one type of error', async (t, { query }) => {
  await query('create table parents (id integer primary key)')
  await query('insert into parents values (1)')
  for (const [table, rule] of Object.entries({ lax: 'no action', firm: 'restrict' })) {
    const key = `foreign key (parent) references parents (id) on delete ${rule}`
    await query(`create table ${table} (parent integer, ${key})`)
    await query(`insert into ${table} values (1)`)
    for (const write of [`insert into ${table} values (2)`, 'delete from parents']) {
      t.type(await query(write).catch((error) => error), ForeignKeyViolationError, write)
    }
    await query(`drop table ${table}`)
  }
})
