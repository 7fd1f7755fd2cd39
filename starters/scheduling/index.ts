export { Job } from './job.ts'
export type { JobRun } from './job.ts'
export { default } from './starter.ts'
