import { all, bean } from 'leaven'
import { Endpoint } from 'leaven/actuator'
import { Job } from 'leaven/scheduling'

/** The options of an application that has these jobs. */
export const withJobs = (jobs, { components = [], packages = [], ...options } = {}) => ({
  ...options,
  packages: ['croner', ...packages],
  components: [
    ...components,
    ...jobs.map((job) =>
      bean({ provides: Job, create: () => ({ name: 'sweep', run() {}, ...job }) }),
    ),
  ],
})

/** What `/actuator/scheduledtasks` would say. */
export async function tasksOf(app) {
  const endpoint = (await app.get(all(Endpoint))).find(({ id }) => id === 'scheduledtasks')
  return JSON.parse(JSON.stringify(endpoint.read()))
}

export const aborted = (signal) =>
  new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', resolve)))
