import { bean } from 'leaven'
import { DataSource } from 'leaven/datasource'
import { Job } from 'leaven/scheduling'

export const tickJob = bean({
  provides: Job,
  inject: { db: DataSource },
  create: ({ db }) => ({
    name: 'tick',
    fixedRate: '250ms',
    exclusive: true,
    async run({ scheduledAt }) {
      await db.query('insert into runs values (?, ?)', [+scheduledAt, process.pid])
      // A test adds a row there to catch an instance in the middle of a run.
      if ((await db.query('delete from stalls')).affectedRows === 0) return
      console.log('The job has stalled.')
      await new Promise(() => {})
    },
  }),
})
