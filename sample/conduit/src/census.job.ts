import { bean, Logger } from 'leaven'
import { Job } from 'leaven/scheduling'
import { Db, type Schema } from './database.ts'

/** Logs the size of the community every hour: once, however many instances there are. */
export const census = bean({
  provides: Job,
  name: 'census',
  inject: { db: Db, logger: Logger },
  create({ db, logger }) {
    async function count(table: keyof Schema): Promise<number> {
      const rows = db.selectFrom(table).select(({ fn }) => fn.countAll<number>().as('total'))
      return (await rows.executeTakeFirstOrThrow()).total
    }

    return {
      name: 'census',
      cron: '0 * * * *',
      exclusive: true,
      async run() {
        const users = await count('users')
        const articles = await count('articles')
        const comments = await count('comments')
        logger.info({ users, articles, comments }, 'Counted the community')
      },
    }
  },
})
