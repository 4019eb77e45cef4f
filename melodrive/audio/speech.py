"""The one clip that sounds at a time, and the ducking of the music under it."""

from melodrive.audio.arranging import Piece
from melodrive.audio.ensemble import Stage
from melodrive.audio.ramp import Ramp, SeldomMoved, SetMul
from melodrive.audio.sounds import RATE_HZ, Sound
from melodrive.audio.voices import ClipVoice

_DUCKED_GAIN = 0.3
_DUCKING_S, _RETURNING_S = 0.4, 3.0
# Of a clip that is begun or ended half way.
_FADE_S = 0.15


class Speech:
    def __init__(
        self, stage: Stage, set_input: SetMul, set_music_gain: SetMul, *, may_wait: bool
    ) -> None:
        self._stage, self._set_input, self._may_wait = stage, set_input, may_wait
        #: What it was last asked to play, unless it has been hushed since.
        self.sound: Sound | None = None
        self._clip: ClipVoice | None = None
        self._gain, self._is_ducked = 1.0, False
        self._duck = Ramp(1)
        self._ducking = SeldomMoved([self._duck.signal])
        self._ducking.lend(self._duck.signal, set_music_gain)

    @property
    def is_over(self) -> bool:
        return self._clip is None

    def play(self, sound: Sound, gain: float, from_s: float = 0) -> None:
        self._end()
        self.sound, self._gain, first = sound, gain, round(from_s * RATE_HZ)
        if first < sound.frames:
            fade = round(_FADE_S * RATE_HZ) if first else 0
            piece = Piece(sound, 0, sound.frames - first, first, fade_in=fade)
            self._clip = ClipVoice(piece, self._stage.supply, self._stage.bench)

    def hush(self, played: int) -> None:
        self.sound = None
        if self._clip and self._clip.signal is not None:
            self._clip.fade_out(played, _FADE_S)
        else:
            self._end()

    def advance(self, played: int) -> None:
        clip = self._clip
        if clip and clip.signal is None and (self._may_wait or clip.is_ready):
            self._set_input(clip.start(played, self._gain))
        elif clip and not clip.advance(played):
            self._end()
        is_speaking = self._clip is not None and self._clip.is_speaking
        if is_speaking != self._is_ducked:
            self._is_ducked = is_speaking
            gain, ramp_s = (_DUCKED_GAIN, _DUCKING_S) if is_speaking else (1, _RETURNING_S)
            self._ducking.glide(self._duck, gain, ramp_s, played)
        self._ducking.advance(played)

    def _end(self) -> None:
        if self._clip:
            self._set_input(0)
            self._clip.close()
            self._clip = None
