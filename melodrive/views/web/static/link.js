// The socket to melodrive, which comes back by itself.

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 3000;
// Frames come four times a second. A link that died in a sleeping phone never says so.
const SILENCE_MS = 5000;

/** Connect, and return a function that sends a command. */
export function connect({ onFrame, onLost }) {
  let socket, watchdog;
  let retryMs = FIRST_RETRY_MS;

  function expectFrame() {
    clearTimeout(watchdog);
    watchdog = setTimeout(retry, SILENCE_MS);
  }

  function retry() {
    clearTimeout(watchdog);
    socket.onmessage = socket.onclose = null;
    socket.close();
    onLost();
    setTimeout(open, retryMs);
    retryMs = Math.min(2 * retryMs, LONGEST_RETRY_MS);
  }

  function open() {
    socket = new WebSocket(`${location.origin.replace(/^http/, "ws")}/live`);
    socket.onclose = retry;
    socket.onmessage = ({ data }) => {
      retryMs = FIRST_RETRY_MS;
      expectFrame();
      onFrame(JSON.parse(data));
    };
    expectFrame();
  }

  open();
  return (command, value) => {
    if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ do: command, value }));
  };
}
