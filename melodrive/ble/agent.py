"""A BlueZ pairing agent. Without one BlueZ refuses to pair, and bleak registers none."""

from dataclasses import dataclass

from dbus_fast import Message, MessageType

AGENT_PATH = "/org/melodrive/agent"
_CONSENTS = ("RequestAuthorization", "RequestConfirmation", "AuthorizeService")
_NOTICES = ("Release", "Cancel")


@dataclass(frozen=True, slots=True)
class Agent:
    """Consents to Just Works pairing with one device, and rejects all else."""

    device_path: str

    def handle(self, message: Message) -> Message | None:
        if message.message_type is not MessageType.METHOD_CALL or message.path != AGENT_PATH:
            return None
        is_ours = message.member in _CONSENTS and message.body[:1] == [self.device_path]
        if is_ours or message.member in _NOTICES:
            return Message.new_method_return(message)
        return Message.new_error(
            message, "org.bluez.Error.Rejected", "Not the headset being paired"
        )
