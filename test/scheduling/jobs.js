import { bean } from 'leaven'
import { Job } from 'leaven/scheduling'

/** The options of an application that has these jobs. */
export const withJobs = (
  jobs,
  { components = [], packages = [], properties, ...options } = {},
) => ({
  ...options,
  properties: { 'management.endpoints.web.exposure.include': 'scheduledtasks', ...properties },
  packages: ['croner', ...packages],
  components: [
    ...components,
    ...jobs.map((job) =>
      bean({ provides: Job, create: () => ({ name: 'sweep', run() {}, ...job }) }),
    ),
  ],
})

export const tasksOf = async (app) => (await app.inject('/actuator/scheduledtasks')).json()

export const aborted = (signal) =>
  new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', resolve)))
