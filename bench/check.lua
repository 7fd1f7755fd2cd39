-- For wrk: sends one request over and over, and counts every response that is not the expected one.
local threads = {}

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  wrk.method, expectedStatus, expectedBody = args[1], tonumber(args[2]), args[3]
  if args[4] then
    wrk.body = args[4]
    wrk.headers["Content-Type"] = "application/json"
  end
  wrong = 0
end

function response(status, _, body)
  if status ~= expectedStatus or body ~= expectedBody then wrong = wrong + 1 end
end

function done(summary)
  local errors = summary.errors
  local faults = errors.connect + errors.read + errors.write + errors.timeout
  for _, thread in ipairs(threads) do faults = faults + thread:get("wrong") end
  print(string.format('{"requests":%d,"seconds":%f,"faults":%d}', summary.requests, summary.duration / 1e6, faults))
end
