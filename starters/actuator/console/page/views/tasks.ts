import { read } from '../api.ts'
import { type Child, h } from '../dom.ts'
import { duration, moment } from '../format.ts'
import { badge, code, faint, table, type Tone, type View } from '../widgets.ts'

interface Task {
  readonly runnable: { readonly target: string }
  readonly expression?: string
  readonly interval?: number
  readonly exclusive?: boolean
  readonly nextExecution?: { readonly time: string }
  readonly lastExecution?: {
    readonly time: string
    readonly status: string
    readonly exception?: string | { readonly message: string }
  }
}

const TONES: Readonly<Record<string, Tone>> = { SUCCESS: 'good', ERROR: 'bad', STARTED: 'warn' }

export const tasks: View = {
  id: 'tasks',
  title: 'Scheduled tasks',
  needs: 'scheduledtasks',
  optional: true,
  async render(snapshot) {
    const { cron, fixedRate, fixedDelay } = await read<
      Record<'cron' | 'fixedRate' | 'fixedDelay', Task[]>
    >(snapshot, 'scheduledtasks')
    return table(
      ['Task', 'When', 'Last run', 'Next run'],
      [
        ...cron.map((task) => row(task, code(task.expression ?? ''))),
        ...fixedRate.map((task) => row(task, `every ${duration(task.interval ?? 0)}`)),
        ...fixedDelay.map((task) => row(task, `${duration(task.interval ?? 0)} after each run`)),
      ],
    )
  },
}

function row(
  { runnable, exclusive, lastExecution: last, nextExecution }: Task,
  when: Child,
): Child[] {
  const fault = typeof last?.exception === 'object' ? last.exception.message : last?.exception
  return [
    h('strong', {}, runnable.target),
    [when, exclusive && faint(' on one instance')],
    last
      ? [
          badge(last.status, TONES[last.status]),
          ` ${moment(last.time)}`,
          h('div', { class: 'bad' }, fault),
        ]
      : faint('not yet'),
    nextExecution && moment(nextExecution.time),
  ]
}
