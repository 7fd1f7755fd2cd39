import { bean } from 'leaven'
import { Job } from 'leaven/scheduling'
import { exactly } from './exactly.ts'

bean({
  provides: Job,
  create: () => ({
    name: 'a',
    fixedRate: '1m',
    run: ({ signal }) => exactly<AbortSignal>()(signal),
  }),
})

// @ts-expect-error: a job needs a name
bean({ provides: Job, create: () => ({ cron: '@daily', run() {} }) })
// @ts-expect-error: a cron expression is text
bean({ provides: Job, create: () => ({ name: 'a', cron: 5, run() {} }) })
