// tap injects its loader into every child process. The tests start real applications and tools,
// which must run as they do for a user.
import processOnSpawn from 'process-on-spawn'

processOnSpawn.removeAllListeners()
delete process.env.NODE_OPTIONS
