export { replace, testApp, testStarter } from './test-app.ts'
export type { LogLine, TestApp, TestAppOptions } from './test-app.ts'
